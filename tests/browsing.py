"""Start the app on loopback and drive it in Chromium, for the browser tests and the benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from crowd_abm import load_scenario

CHROMIUM = os.environ.get("CROWD_ABM_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
SERVE = [sys.executable, "-m", "crowd_abm", "serve", "--no-open"]
SOLARA = [sys.executable, "-m", "solara", "run", "--no-open", "--no-check-version", "--host", "127.0.0.1"]
PATIENCE = 180_000  # ms; a model's first use compiles


@contextmanager
def server(*command, port=0, **options):
    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    process = subprocess.Popen([*map(str, command), "--port", str(port)], **options)
    process.url = f"http://127.0.0.1:{port}"
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not _listens(port):
            assert process.poll() is None and time.monotonic() < deadline, "the server did not start"
            time.sleep(0.2)
        yield process
    finally:
        process.kill()
        process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


class Tab:
    """A page of the app. `complaints` collects console errors and requests to anywhere else."""

    def __init__(self, browser, url, width=1366, height=768, prepare=None, **context):
        # In a context that outlives it, a closing page gets to tell the server so, as in a real browser.
        self.page = browser.new_context(viewport={"width": width, "height": height}, **context).new_page()
        self.complaints = []
        if prepare:
            prepare(self.page)
        self.page.set_default_timeout(PATIENCE)
        self.page.on("console", lambda message: message.type == "error" and self.complaints.append(message.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        local = (url, "data:", f"blob:{url}")
        self.page.on("request", lambda request: request.url.startswith(local) or self.complaints.append(request.url))
        self.visit(url)

    def visit(self, url):
        self.page.goto(url)
        self.await_start()

    def reload(self):
        self.page.reload()
        self.await_start()

    def await_start(self):
        self.page.wait_for_selector(".crowd-abm:not([aria-busy=true]) .caption:not(:empty)")

    def captions(self):
        return [text.split(" · ")[0] for text in self.page.locator(".caption").all_inner_texts()]

    def value(self, expression):
        """Evaluate with `t` as the app's theatre."""
        return self.page.evaluate(f"(t => {expression})(document.querySelector('.crowd-abm').theatre)")

    def wait(self, condition):
        self.page.wait_for_function(f"(t => {condition})(document.querySelector('.crowd-abm').theatre)")

    def settle(self):
        self.page.wait_for_selector(".crowd-abm:not([aria-busy=true])")
        self.wait("!t.fetching && !t.stale && !t.panelsStale")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        if name != "Play":
            self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).select_option(option)
        self.settle()

    def type(self, label, text, within="body"):
        self.page.locator(within).get_by_role("textbox", name=label).first.fill(text)
        self.page.keyboard.press("Enter")
        self.settle()

    def play(self, until, pace="10×"):
        self.choose("Playing speed", pace)
        self.press("Play")
        self.wait(f"t.time >= {until} || !t.playing")
        self.value("t.pause()")
        self.settle()

    def screen(self, x, y, pane=0):
        box = self.page.locator(".stage canvas").nth(pane).bounding_box()
        across, down = self.value(f"t.stages[{pane}].toScreen({x}, {y})")
        return box["x"] + across, box["y"] + down

    def click(self, *points):
        for point in points:
            self.page.mouse.click(*self.screen(*point))
        self.settle()

    def draw(self, tool, start, end, pane=0):
        self.press(tool)
        self.drag(start, end, pane)

    def scenario(self, folder):
        return load_scenario(self.download("Download scenario", folder / "drawn.toml"))

    def drag(self, start, end, pane=0):
        self.page.mouse.move(*self.screen(*start, pane))
        self.page.mouse.down()
        self.page.mouse.move(*self.screen(*end, pane), steps=3)
        self.page.mouse.up()
        self.settle()

    def inspect(self, share=0.5, pane=0):
        """Click one of those on the floor. Returns their id."""
        frame = f"t.reels[{pane}].frameAt(t.time)"
        index = int(share * self.value(f"{frame}.ids.length"))
        x, y = self.value(f"[0, 1].map(a => {frame}.xy[{2 * index} + a] + t.reels[{pane}].info.corner[a])")
        self.page.mouse.click(*self.screen(x, y, pane))
        self.page.wait_for_selector(".verdict")
        self.settle()
        return self.value(f"{frame}.ids[{index}]")

    def upload(self, *paths):
        run = self.value("t.run")
        self.value("t.tell('')")
        self.page.set_input_files("header input[type=file]", paths)
        self.wait(f"t.run > {run} || !t.message.hidden")
        self.settle()

    def offer(self, *paths):
        """Upload plans, which opens the import dialog."""
        self.page.set_input_files("header input[type=file]", paths)
        self.await_import()

    def await_import(self):
        self.page.wait_for_selector(".importer[open]:not([data-state=busy])")

    def download(self, name, path):
        with self.page.expect_download() as download:
            self.press(name)
        download.value.save_as(path)
        return path

    def shows(self, selector, text):
        expect(self.page.locator(selector).first).to_contain_text(text, timeout=PATIENCE)
