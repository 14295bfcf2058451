"""Trains the causal encoder, and picks its neighbours."""
