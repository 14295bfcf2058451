"""Yoshii, Goto and Okuno (2007)."""
