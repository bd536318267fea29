"""Real processes on loopback, for the tests and for `bench/`."""

from tests.rig.api import Api, benchmark, external, sphere, until
from tests.rig.callback_server import CallbackServer
from tests.rig.disk import NoSmallDiskError, SmallDisk
from tests.rig.failover import ReplicatedStore
from tests.rig.processes import Process, Rig, Service, StoreServer, free_port
from tests.rig.relay import Relay

__all__ = [
    "Api",
    "CallbackServer",
    "NoSmallDiskError",
    "Process",
    "Relay",
    "ReplicatedStore",
    "Rig",
    "Service",
    "SmallDisk",
    "StoreServer",
    "benchmark",
    "external",
    "free_port",
    "sphere",
    "until",
]
