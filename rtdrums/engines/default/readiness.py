"""Makes the live path readier for toms and cymbals while the drummer is playing them."""

import math
from collections.abc import Sequence

from rtdrums.engines.default.corrections import Belief
from rtdrums.engines.default.learner import SURE_LOGITS
from rtdrums.engines.default.model import DrumClass

# Both are rare in general, and common once one has been struck. More than this for cymbals finds
# more crashes, but also sets off false ones in a crash's wash.
PLAYED_LOGITS = {"tom": 0.8, "cymbal": 0.7}
# A drum counts as being played for this long after the reviewer was sure of it.
PLAYED_S = 20.0


class Readiness:
    def __init__(self, classes: Sequence[DrumClass]) -> None:
        self._logits = [PLAYED_LOGITS.get(drum_class.name, 0.0) for drum_class in classes]
        self._played_until_s = [-math.inf] * len(classes)

    def note(self, seconds: float, belief: Belief) -> None:
        for index, logit in enumerate(belief.logits):
            if logit > SURE_LOGITS[1]:
                self._played_until_s[index] = seconds + PLAYED_S

    def logit_biases(self, now_s: float) -> tuple[float, ...]:
        pairs = zip(self._logits, self._played_until_s, strict=True)
        return tuple(logit if now_s < until_s else 0.0 for logit, until_s in pairs)
