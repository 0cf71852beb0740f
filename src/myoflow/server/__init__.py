"""The service over HTTP, WebSocket and gRPC. `endpoint` does the work, whichever of them asks."""
