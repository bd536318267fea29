"""Forgiving readers of what people send."""
