"""The dashboard: static files that use the public API alone, and the routes that serve them."""
