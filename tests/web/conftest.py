import pytest

from tests.support.browser import Tab, chromium
from tests.support.service import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """On SQLite only: the console cannot tell the databases apart."""
    with Server(tmp_path_factory.mktemp("console")) as running:
        yield running


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser, server):
    with Tab(browser, server.url) as opened:
        yield opened
