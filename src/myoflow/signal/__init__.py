"""Windows, filters and the front ends that turn windows into features. No torch."""
