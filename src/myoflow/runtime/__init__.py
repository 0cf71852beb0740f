"""Bundles, the Recognizer, streams and calibration. No torch."""
