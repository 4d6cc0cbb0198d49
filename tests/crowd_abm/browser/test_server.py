import os
import re
import time
from pathlib import Path

import psutil
import pytest

from browsing import SERVE, SOLARA, Tab
from crowd_abm import RoomModel, run

ROOT = Path(__file__).parents[3]
STEP = 0.4  # s, of the default model


def test_it_listens_on_loopback_whatever_host_is_set(app):
    connections = psutil.Process(app.pid).net_connections()
    assert {connection.laddr.ip for connection in connections if connection.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.long
def test_two_tabs_share_nothing_and_a_closed_tab_is_cleared_away(browser, start, open_tab):
    def in_use():
        """Solara's count of kernels, and of the threads that serve them."""
        resources = first.page.request.get(f"{process.url}/resourcez").json()
        return resources["kernels"]["total"], resources["kernels"]["limiter"]["borrowed_tokens"]

    process = start(*SERVE)
    first = open_tab(process)
    first.play(3)
    paused_at, second = first.value("t.time"), Tab(browser, process.url)
    assert second.value("t.head") == 0
    second.choose("Scenario", "corridor")
    second.type("time limit", "100000")
    second.choose("Playing speed", "Flat out")
    second.press("Play")
    assert in_use() == (2, 2)
    second.page.close(run_before_unload=True)
    deadline = time.monotonic() + 30
    while in_use() != (1, 1) and time.monotonic() < deadline:
        first.page.wait_for_timeout(200)
    assert in_use() == (1, 1)
    first.press("Step")
    assert first.value("[t.time, t.reels[0].info.radius.length]") == [pytest.approx(paused_at + STEP), 200]


@pytest.mark.long
def test_serve_replays_a_folder(start, open_tab, tmp_path):
    run(RoomModel(people=12, seed=1), tmp_path, report=False)
    tab = open_tab(start(*SERVE, tmp_path))
    tab.shows(".caption", "Replay: fuzzy, measured · 12 inside")
    tab.play(999, "Flat out")
    tab.shows(".caption", "all out")


@pytest.mark.long
def test_solara_run_starts_the_same_app(start, open_tab):
    tab = open_tab(start(*SOLARA, ROOT / "server.py"))
    tab.press("Step")
    assert tab.value("t.time") == STEP


@pytest.mark.long
def test_the_view_follows_a_stock_solaraviz_page(start, open_tab):
    quiet = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False"}
    tab = open_tab(start(*SOLARA, "--production", ROOT / "examples" / "solara_viz.py", env=quiet))
    tab.page.get_by_role("button", name="Step").click()
    tab.wait("t.time > 0")
    tab.inspect()


def patience(milliseconds):
    """After a break, Solara gives the server 500 ms to answer. Whether it does depends on the machine's load."""

    def alter(route):
        script = route.fetch().text()
        assert script.count("timeout')), 500)") == 1
        route.fulfill(
            content_type="text/javascript", body=script.replace("timeout')), 500)", f"timeout')), {milliseconds})")
        )

    return lambda page: page.route(re.compile("main-vuetify.js"), alter)


@pytest.mark.long
def test_a_server_too_busy_to_answer_after_a_break_has_the_page_load_again(browser, app):
    tab = Tab(browser, app.url, prepare=patience(0))
    with tab.page.expect_navigation():
        tab.page.evaluate("solara.debug.dropConnection()")
    tab.page.wait_for_selector(".crowd-abm:not([aria-busy=true]) .caption:not(:empty)")
    tab.press("Step")
    tab.wait("t.time > 0")


@pytest.mark.long
def test_a_lost_reply_and_a_broken_connection_are_got_over(browser, app):
    losing = []

    def relay(route):
        def pass_on(message):
            if losing and b'"frames"' in (message.encode() if isinstance(message, str) else message):
                losing.pop()
            else:
                route.send(message)

        route.connect_to_server().on_message(pass_on)

    tab = Tab(browser, app.url, prepare=lambda page: page.route_web_socket(re.compile("kernels"), relay))
    losing.append("the next frames")
    tab.press("Step")
    tab.wait("t.time > 0")
    assert (tab.value("t.head"), losing) == (STEP, [])  # and the step was not taken twice

    tab = Tab(browser, app.url, prepare=patience(60_000))
    tab.choose("Playing speed", "2×")
    tab.press("Play")
    tab.wait("t.time > 0")
    tab.page.evaluate("solara.debug.dropConnection()")
    tab.page.wait_for_function("solara.debug.reconnectCount > 0")
    tab.wait(f"t.time > {tab.value('t.head') + 2}")
    assert tab.complaints == []
