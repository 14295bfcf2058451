"""Beats, tempo, bars, swing and quantising, from hits alone."""
