"""A seeded random walk through the editor in a real browser: python benchmarks/editor_walk.py [ACTIONS [SEED]]

Each action is also written down, as the editing functions would carry it out on plain data. The page must show what
that log implies after every action, and at the end every piece of work that was edited must still be kept.
"""

import json
import random
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

from crowd_abm import ScenarioError
from crowd_abm.app import drawing
from crowd_abm.app.editing.actions import edited
from crowd_abm.app.editing.draft import blank, is_blank, with_loose_obstacles
from crowd_abm.app.files.uploads import uploaded

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from browsing import SERVE, Tab, chromium, server

ODDS = {"draw": 40, "type": 18, "nudge": 8, "delete": 7, "undo": 12, "redo": 6, "reload": 4, "upload": 2, "new": 3}
KEPT = """t.editor.studio.shelf.all("works").then((all) => all.filter((own) => own.isEdited).map((own) => own.work))"""
FIELDS = {"exits": ("width", "breadth"), "doors": ("width", "breadth"), "crowds": ("people", "count")}


class Walk:
    """`present` is the number of a piece of work with its data, and `latest` has each edited piece's last data."""

    def __init__(self, tab: Tab, folder: Path, seed: int) -> None:
        self.tab, self.folder, self.rng = tab, folder, random.Random(seed)
        self.earlier, self.undone, self.latest, self.count, self.present = [], [], {}, 0, None
        self.new()

    @property
    def data(self) -> dict:
        return self.present[1]

    def shown(self) -> dict:
        return json.loads(self.tab.value("t.editor.studio.state.work"))["data"]

    def new(self) -> None:
        self.tab.press("New")
        self._begin(blank())

    def upload(self) -> None:
        path = self.tab.download("Download scenario", self.folder / "scenario.toml")
        self.tab.upload(path)
        self._begin(uploaded([(path.name, path.read_bytes())]))
        self._go_on_editing()

    def reload(self) -> None:
        self.tab.reload()
        self.after_loading()

    def after_loading(self) -> None:
        self.earlier, self.undone = [], []
        self._go_on_editing()

    def undo(self) -> None:
        self._go_back("Undo", self.earlier, self.undone)

    def redo(self) -> None:
        self._go_back("Redo", self.undone, self.earlier)

    def draw(self) -> None:
        tool = "Room" if is_blank(self.data) else self.rng.choice(["Room", "Wall", "Door", "Exit", "Crowd", "Obstacle"])
        x, y, width, height = (self.rng.randint(*span) for span in [(2, 16), (2, 10), (1, 6), (1, 4)])
        width, height = (
            self.rng.choice([(0, height), (width, 0)]) if tool in ("Wall", "Door", "Exit") else (width, height)
        )
        self.tab.press(tool)
        self.tab.value("(t.view = [0, 0, 24, 16], t.camera = { x: 12, y: 8, zoom: 1 }, t.redraw())")
        points = [[x, y], [x + width, y + height]]
        # Points snap to what has been drawn, so the log takes them from under the cross.
        snapped = [
            self.tab.page.mouse.move(*self.tab.screen(*own)) or self.tab.value("t.editor.cursor") for own in points
        ]
        self.tab.drag(*points)
        self._edit("add", tool=tool.lower(), points=snapped)

    def type(self) -> None:
        """Type a value, and leave it by Enter or by a click on the plan."""
        if item := self._select(FIELDS):
            (label, key), value = FIELDS[item["kind"]], str(self.rng.randint(1, 3))
            box = self.tab.page.locator(".properties").get_by_role("textbox", name=label).first
            if box.input_value() == value:
                return
            box.fill(value)
            if self.rng.random() < 0.3:
                box.press("Enter")
            else:
                self.tab.click(self.rng.choice(self.tab.value("t.plan.items"))["lines"][0][0])
            self._edit("set", key=key, value=value, **item)

    def nudge(self) -> None:
        if item := self._select(("obstacles", *FIELDS)):
            self.tab.page.locator(".stage canvas").press("ArrowUp")
            self._edit("move", by=[0, 0.5], **item)

    def delete(self) -> None:
        if item := self._select(("obstacles", *FIELDS)):
            self.tab.press("Delete")
            self._edit("delete", **item)

    def _select(self, kinds: tuple | dict) -> dict | None:
        items = [(n, own) for n, own in enumerate(self.tab.value("t.plan.items")) if own["kind"] in kinds]
        if not items:
            return None
        place, item = self.rng.choice(items)
        self.tab.value("(t.view = [0, 0, 24, 16], t.camera = { x: 12, y: 8, zoom: 1 }, t.redraw())")
        self.tab.choose("Selected", str(place))
        return {"kind": item["kind"], "index": item["index"]}

    def _edit(self, action: str, **details: object) -> None:
        with suppress(ScenarioError):  # then the page must have refused it too
            drawing.plan(data := edited(self.data, action, 0, **details))
            self._become((self.present[0], data))

    def _begin(self, data: dict) -> None:
        self.count += 1
        self._become((self.count, data))

    def _become(self, state: tuple[int, dict]) -> None:
        self.earlier, self.undone = [*self.earlier[-99:], self.present] if self.present else [], []
        self._note(state)

    def _note(self, state: tuple[int, dict]) -> None:
        self.present, self.latest[state[0]] = state, state[1]

    def _go_back(self, name: str, source: list, other: list) -> None:
        if source:
            self.tab.press(name)
            other.append(self.present)
            self._note(source.pop())

    def _go_on_editing(self) -> None:
        if not self.tab.value("t.editor.active"):
            self.tab.press("Edit")
        self._note((self.present[0], with_loose_obstacles(self.data)))


def walk(browser: object, actions: int, seed: int) -> Counter:
    """The server is killed and started again halfway."""
    done: Counter = Counter()
    with ExitStack() as stack:
        process = stack.enter_context(server(*SERVE))
        walker = Walk(tab := Tab(browser, process.url), Path(stack.enter_context(tempfile.TemporaryDirectory())), seed)
        for number in range(actions):
            (action,) = ["restart"] if number == actions // 2 else walker.rng.choices(list(ODDS), list(ODDS.values()))
            if action == "restart":
                with tab.page.expect_navigation():
                    process.kill()
                    process.wait()
                    stack.enter_context(server(*SERVE, port=int(process.url.rpartition(":")[2])))
                tab.await_start()
                walker.after_loading()
            else:
                getattr(walker, action)()
            tab.settle()
            assert walker.shown() == walker.data, f"after action {number}, {action}"
            done[action] += 1
        tab.reload()
        assert walker.shown() == with_loose_obstacles(walker.data) or walker.shown() == walker.data
        kept = [json.loads(text)["data"] for text in tab.value(KEPT)]
        drawn = [data for data in walker.latest.values() if not is_blank(data)]
        assert [data for data in drawn if data not in kept and with_loose_obstacles(data) not in kept] == []
        assert [text for text in tab.complaints if "WebSocket" not in text and "ERR_CONNECTION" not in text] == []
    return done + Counter({"pieces of work kept": len(drawn)})


if __name__ == "__main__":
    with chromium() as launched:
        print(dict(walk(launched, *map(int, [*sys.argv[1:], *["500", "1"][len(sys.argv) - 1 :]]))))
