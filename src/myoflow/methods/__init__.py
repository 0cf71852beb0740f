"""One file per method, and the small base that they share."""
