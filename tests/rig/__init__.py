"""Real processes on loopback, for the tests and for `bench/`."""

from tests.rig.api import Api, benchmark, external, sphere, until
from tests.rig.callback_server import CallbackServer
from tests.rig.processes import Process, Rig, Service, StoreServer, free_port

__all__ = [
    "Api",
    "CallbackServer",
    "Process",
    "Rig",
    "Service",
    "StoreServer",
    "benchmark",
    "external",
    "free_port",
    "sphere",
    "until",
]
