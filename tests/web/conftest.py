import pytest

from tests.support.browser import Tab, chromium


@pytest.fixture(scope="session")
def server(server_on):
    """On SQLite only: the console cannot tell the databases apart."""
    return server_on("sqlite")


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser, server):
    with Tab(browser, server.url) as opened:
        yield opened
