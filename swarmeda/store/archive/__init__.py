"""Keeps ended jobs that nobody uses in files, so that the store's memory holds only the jobs in use."""
