"""Protocols, metrics, statistics, robustness and the report."""
