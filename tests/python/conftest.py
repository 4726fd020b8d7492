import signal

import pytest

from cluster_helpers import local_client


@pytest.fixture(scope="session")
def cluster_client():
    with local_client(2) as client:
        yield client


@pytest.fixture(scope="session", autouse=True)
def hears_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and Python would leave it so."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)
