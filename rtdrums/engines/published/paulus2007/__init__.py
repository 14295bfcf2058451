"""Paulus and Klapuri (2007)."""
