"""Does one server hold a class? python benchmarks/classroom.py [--tabs 30] [--minutes 20] [--greedy 2]

Each tab talks to the server over its web socket as the page does, but draws nothing: thirty browsers would need the
cores that the server is to have. A tab plays `room` at real time for a while and then leaves, every fourth without
a word, and another comes. The greedy ones play a large crowd flat out, and run seeds.
"""

import argparse
import asyncio
import itertools
import json
import random
import sys
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import requests
from solara.server.kernel import deserialize_binary_message
from websockets.asyncio.client import connect

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from browsing import SERVE, server

LOOK_AHEAD = 0.1  # s, as in theatre.js
STAY = (30, 100)  # s


class Tab:
    def __init__(self, url: str) -> None:
        self.url, self.kernel, self.page, self.cookie = url, *(str(uuid.uuid4()) for _ in range(3))
        self.numbers = itertools.count()

    async def open(self) -> None:
        address = f"ws{self.url[4:]}/jupyter/api/kernels/{self.kernel}/channels?session_id={self.page}"
        cookie = {"Cookie": f"solara-session-id={self.cookie}"}
        self.socket = await connect(address, additional_headers=cookie, max_size=None, proxy=None)
        await self.send("comm_open", comm_id="control", target_name="solara.control", data={})
        await self.send("comm_msg", comm_id="control", data={"method": "run", "args": {"path": "/"}})
        while "_esm" not in (content := await self.receive()).get("data", {}).get("state", {}):
            pass
        self.widget = content["comm_id"]
        await self.call("hello")

    async def close(self, says_so: bool) -> None:
        if says_so:
            await asyncio.to_thread(requests.post, f"{self.url}/_solara/api/close/{self.kernel}?session_id={self.page}")
        await self.socket.close()

    async def send(self, kind: str, **content: object) -> None:
        header = {"msg_type": kind, "msg_id": str(uuid.uuid4()), "session": self.page}
        await self.socket.send(
            json.dumps({"header": header, "channel": "shell", "metadata": {}, "content": content, "buffers": []})
        )

    async def receive(self) -> dict:
        message = await self.socket.recv()
        return (json.loads(message) if isinstance(message, str) else deserialize_binary_message(message))["content"]

    async def call(self, request: str, **details: object) -> dict:
        asked = {"id": str(next(self.numbers)), "do": request, "with": details}
        await self.send("comm_msg", comm_id=self.widget, data={"method": "custom", "content": asked})
        while (answer := (await self.receive()).get("data", {}).get("content", {})).get("id") != asked["id"]:
            pass
        assert "error" not in answer["reply"], answer
        return answer["reply"]

    async def play(self, seconds: float) -> float:
        """Give the simulated seconds that were shown for each real one. The picture stands while a frame is late."""
        start, head, lost = time.monotonic(), 0.0, 0.0
        while (shown := time.monotonic() - start - lost) < seconds:
            await asyncio.sleep(max(0.0, head - LOOK_AHEAD - shown))
            (*_, frame) = (await self.call("advance", until=head + 1e-6))["frames"]
            lost += max(0.0, time.monotonic() - start - lost - head)
            head = frame["time"]
            if frame["ended"]:
                break
        return 1 - lost / (time.monotonic() - start)


async def student(url: str, number: int, end: float, paces: list[float]) -> None:
    rng = random.Random(number)
    await asyncio.sleep(number)
    while time.monotonic() < end:
        await (tab := Tab(url)).open()
        paces.append(await tab.play(min(rng.uniform(*STAY), max(STAY[0], end - time.monotonic()))))
        await tab.close(says_so=rng.random() > 0.25)


async def glutton(url: str, end: float) -> None:
    await (tab := Tab(url)).open()
    while time.monotonic() < end:
        await tab.call("follow", link="scenario=three-exits&set=crowds.0.count=3000&set=run.model=fuzzy")
        await tab.call("run_seeds")
        while time.monotonic() < end and not (await tab.call("advance", until=None))["frames"][-1]["ended"]:
            pass
    await tab.close(says_so=True)


async def hold_a_class(process: psutil.Process, url: str, tabs: int, minutes: float, greedy: int) -> None:
    start, paces = time.monotonic(), list[float]()
    end = start + 60 * minutes
    everyone = asyncio.gather(
        *(student(url, n, end, paces) for n in range(tabs)), *(glutton(url, end) for _ in range(greedy))
    )
    process.cpu_percent()
    while not (await asyncio.wait([everyone], timeout=60))[0]:
        use = f"{process.memory_info().rss / 1e6:.0f} MB, {process.num_threads()} threads, "
        use += f"{process.cpu_percent():.0f}% of a core"
        print(
            f"after {(time.monotonic() - start) / 60:.0f} min: {use}; least pace so far {min(paces, default=1):.3f}",
            flush=True,
        )
    everyone.result()
    print(f"{len(paces)} visits played at {np.mean(paces):.3f} of real time on average, and at least {min(paces):.3f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, usual in {"--tabs": 30, "--minutes": 20.0, "--greedy": 0}.items():
        parser.add_argument(flag, type=type(usual), default=usual)
    with server(*SERVE) as served:
        asyncio.run(hold_a_class(psutil.Process(served.pid), served.url, **vars(parser.parse_args())))
