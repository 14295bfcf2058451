"""Trains the reviewer."""
