"""One run of one algorithm. It does no I/O: `minimize`, the workers and the HTTP routes all drive the same code."""

from swarmeda.search.search import Search

__all__ = ["Search"]
