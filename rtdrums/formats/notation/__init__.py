"""Drum notation: from notes at fractional beats to MusicXML, and on to an engraving."""
