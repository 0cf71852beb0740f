"""The DVC stages, tuning, tracking and export."""
