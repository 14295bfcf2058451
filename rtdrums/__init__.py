"""Live acoustic drums to MIDI with one microphone.

The names in `__all__` are the whole public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, Hit

if TYPE_CHECKING:
    from rtdrums.transcriber import Transcriber, transcribe

__all__ = ["Drum", "Hit", "RtdrumsError", "Transcriber", "transcribe"]

# Loaded on first use, so that `rtdrums --help` does not wait for numba.
_LAZY = {"Transcriber": "rtdrums.transcriber", "transcribe": "rtdrums.transcriber"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'rtdrums' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
