"""Experiments in the store. Their runs are ordinary jobs."""
