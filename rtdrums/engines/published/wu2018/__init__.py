"""The NMF and recurrent methods that Wu et al. (2018) review."""
