"""The HTTP API. It holds nothing that matters, so any number can run side by side."""
