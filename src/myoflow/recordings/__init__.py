"""The Recording and Dataset types, how they are stored, and simulated ones."""
