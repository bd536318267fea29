import pytest

import swarmeda


@pytest.fixture
def client(service):
    with swarmeda.Client(service.url) as client:
        yield client
