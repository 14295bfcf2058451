"""Miron, Davies and Gouyon (2013)."""
