"""Signal processing in NumPy and Numba."""
