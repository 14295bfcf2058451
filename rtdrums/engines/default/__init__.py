"""The default engine: resonators, onset gate, causal encoder and one KNN per drum."""
