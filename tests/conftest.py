import os

import pytest
from hypothesis import settings

# Test processes run side by side; a BLAS pool in each would only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def server(request, tmp_path_factory):
    """A service without a key, shared by tests that each make a gallery of their own."""
    from tests.support.service import Server, database

    directory = tmp_path_factory.mktemp(request.param)
    with database(request.param, directory) as where, Server(directory, **where) as running:
        yield running


@pytest.fixture
def api(server):
    return server.api


@pytest.fixture(params=["sqlite", "postgres"])
def storage(request, tmp_path):
    """The settings for a fresh database, for a test that starts its own processes."""
    from tests.support.service import database

    with database(request.param, tmp_path) as where:
        yield where
