"""Ports, connections and shutting down."""
