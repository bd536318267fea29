"""The methods of both clients, each written once and without I/O. Their docstrings are what users read."""

from swarmeda.client.operations import jobs, results, service, trials

__all__ = ["jobs", "results", "service", "trials"]
