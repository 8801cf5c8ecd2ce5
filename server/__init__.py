"""The HTTP and websocket server. Internal: its routes are the public part."""
