"""Saving every job and experiment to a file while the service runs, and putting them into an empty store."""
