"""Learns a drummer's own kit from a few strokes on each drum."""
