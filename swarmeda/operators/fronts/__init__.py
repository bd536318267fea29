"""Operators for several objectives. Points lie in the unit cube, and objectives are scaled by the front."""
