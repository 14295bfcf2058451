"""Transcribes many files: which goes where, how it is timed, and the work itself."""
