"""Signal processing in numba kernels. Nothing here knows of devices, files or PyTorch."""
