import pytest

from cluster_helpers import local_client


@pytest.fixture(scope="session")
def cluster_client():
    with local_client(2) as client:
        yield client
