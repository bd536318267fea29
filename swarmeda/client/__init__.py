"""The Python client of the HTTP API."""

from swarmeda.client.client import Client
from swarmeda.client.job import Job

__all__ = ["Client", "Job"]
