import pytest

from tests.rig import CallbackServer, Rig


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A keyless `swarmeda up` with one benchmark worker, for tests that do it no harm."""
    with Rig(tmp_path_factory.mktemp("service")) as rig:
        yield rig.up()


@pytest.fixture
def api(service):
    return service.api


@pytest.fixture
def rig(tmp_path):
    """For tests that need processes of their own."""
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def callback(rig):
    return lambda *arguments, **options: rig.enter_context(CallbackServer(*arguments, **options))
