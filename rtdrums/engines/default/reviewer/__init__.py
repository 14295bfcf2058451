"""The slow path: a network that hears 0.3 s of each stroke, beside the kit's other strokes."""

from rtdrums.engines.default.reviewer.memories import StreamReviewer, TakeReviewer
from rtdrums.engines.default.reviewer.streaming import Reviewer
from rtdrums.engines.default.reviewer.strokes import ReviewedStroke

__all__ = ["ReviewedStroke", "Reviewer", "StreamReviewer", "TakeReviewer"]
