import os
from contextlib import ExitStack

import pytest

from browsing import CHROMIUM, SERVE, Tab, chromium, server


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CROWD_ABM_REQUIRE_BROWSER") else pytest.skip)("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def app(browser):
    with server(*SERVE, env=os.environ | {"HOST": "0.0.0.0"}) as process:
        yield process


@pytest.fixture
def start():
    with ExitStack() as servers:
        yield lambda *command, **options: servers.enter_context(server(*command, **options))


@pytest.fixture
def open_tab(browser, start):  # after `start`, so that tabs close before their servers do
    tabs = []

    def opened(process):
        tabs.append(Tab(browser, process.url))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.close(run_before_unload=True)
        assert tab.complaints == []


@pytest.fixture
def tab(app, open_tab):
    return open_tab(app)
