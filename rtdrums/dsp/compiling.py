"""How kernels are compiled and cached, and the records that hold their state."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

from rtdrums.dsp.arrays import Record

Function = TypeVar("Function", bound=Callable[..., Any])

# All of fastmath but the promise of no NaN or infinity, which a microphone driver does not make.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
CACHE_LINE_BYTES = 64


def new_records(dtype: np.dtype[np.void], count: int) -> Record:
    """A zeroed array of records that starts on a cache line."""
    size = count * dtype.itemsize
    raw = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % CACHE_LINE_BYTES
    return raw[start : start + size].view(dtype).view(np.recarray)


def new_record(dtype: np.dtype[np.void]) -> Record:
    return new_records(dtype, 1)[0]


@cache
def cache_folder() -> Path | None:
    """A writable folder for compiled kernels, or None where there is none.

    It is named after the kernels' source, because numba misses an edit to a callee in another file.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode())
    package = Path(__file__).parent.parent
    for path in sorted([*package.glob("dsp/*.py"), *package.glob("engines/default/**/*.py")]):
        source = path.read_bytes()
        if b"@kernel" in source or path.name == "layout.py":
            digest.update(source)
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rtdrums"))
    folder = base / f"kernels-{digest.hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def is_compiled(kernel_name: str) -> bool:
    """Whether an earlier run left this kernel in the cache."""
    folder = cache_folder()
    return folder is not None and any(folder.glob(f"*/*.{kernel_name}-*.nbc"))


def kernel(function: Function) -> Function:
    """Compile a function for the audio thread: cached, without the GIL, and never raising."""
    folder = cache_folder()
    # numba reads this setting while it decorates, so a host program's own cache is left alone.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiler = numba.njit(
            cache=folder is not None, nogil=True, fastmath=FAST_MATH, error_model="numpy"
        )
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = previous


def specialised(function: Function, *examples: object) -> Function:
    """Compile a kernel now, for arguments like these. Calls then skip numba's check of types."""
    dispatcher: Any = function
    return cast(Function, dispatcher.compile(tuple(map(numba.typeof, examples))))
