"""Drumming made from recorded strokes, for training the model and for learning a kit."""
