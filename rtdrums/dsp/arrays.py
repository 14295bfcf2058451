"""The names of array types. Importing them does not load numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
# A NumPy record with attribute access. A kernel gets it as one pointer and knows every field's
# offset and length when it compiles, so calls are cheap and loops vectorise without alias checks.
Record = Any
