"""Fitting and predicting, with no search in it."""
