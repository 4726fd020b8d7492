import signal
from collections import namedtuple

import pytest

from cluster_helpers import local_client
from graphl0._cli.tables.common import Options
from graphl0._cli.tables.reader import read_table

FrameAndNotes = namedtuple("FrameAndNotes", "frame notes")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return FrameAndNotes(*read_table(str(path), Options(**options))[:2])

    return read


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
