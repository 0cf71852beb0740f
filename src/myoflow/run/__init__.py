"""One run's settings, paths and results."""
