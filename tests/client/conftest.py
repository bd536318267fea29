import pytest

import swarmeda
from tests.rig import Rig

_KEY = "a-key-that-is-long-enough-for-the-server"


@pytest.fixture
def client(service):
    with swarmeda.Client(service.url) as client:
        yield client


@pytest.fixture(scope="package")
def service_with_keys(tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("keys")) as rig:
        yield rig.serve(rig.store(), api_keys=f"lab:{_KEY}")


@pytest.fixture
def admin(service_with_keys, monkeypatch):
    """A client whose key may make other keys. The environment names its server and its key."""
    monkeypatch.setenv("SWARMEDA_URL", service_with_keys.url)
    monkeypatch.setenv("SWARMEDA_API_KEY", _KEY)
    with swarmeda.Client() as client:
        yield client
