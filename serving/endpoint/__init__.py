"""What the service is made of. `core` does the work, and `web` and `rpc` put it on the wire."""
