"""Builds the shipped model. The only user of PyTorch; needs the `train` extra."""
