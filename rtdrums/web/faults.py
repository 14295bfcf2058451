"""Tells of errors that are the program's own fault: in full in the terminal, and on the page."""

import logging

from rtdrums.errors import RtdrumsError


def fault_text(error: BaseException) -> str:
    return f"rtdrums went wrong ({type(error).__name__}). The terminal has the details."


def fault_notice(error: BaseException) -> str:
    """Log the error, unless its own message says all. Returns the line for the page."""
    if isinstance(error, RtdrumsError):
        return str(error)
    logging.getLogger(__name__).error("An error behind the page:", exc_info=error)
    return fault_text(error)
