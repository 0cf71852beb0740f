"""The Recording type, the readers and the data sets. NumPy only, no torch."""
