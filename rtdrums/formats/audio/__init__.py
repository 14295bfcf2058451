"""Decodes audio and video files."""
