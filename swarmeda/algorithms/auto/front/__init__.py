"""The part of `auto` for several objectives."""
