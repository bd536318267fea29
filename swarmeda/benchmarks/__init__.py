"""Test functions: vectorized, to be minimized, in one registry."""
