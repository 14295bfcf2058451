"""Scores transcriptions against annotations."""
