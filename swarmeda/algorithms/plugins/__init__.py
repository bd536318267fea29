"""Algorithms that other packages add. `base` is public, as `swarmeda.Algorithm`, and the rest is internal."""
