"""Optimizing a Python function in the caller's own process."""
