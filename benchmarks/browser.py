"""The browser figures of docs/figures.md: frame rates with 5,000 people, time to pause, memory over resets."""

import sys
import tempfile
from pathlib import Path

import psutil

from crowd_abm.scenario.buildings import tower
from crowd_abm.scenario.builtin import room

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from browsing import SERVE, Tab, chromium, server

SECONDS = 10
# Counts only frames in which the crowd had moved on.
COUNT_FRAMES = f"""new Promise(done => {{
    const [draw, start] = [t.draw, t.time];
    let [frames, shown] = [0, null];
    t.draw = () => {{ draw.call(t); frames += t.time !== shown; shown = t.time; }};
    setTimeout(() => {{ t.draw = draw; done([frames / {SECONDS}, (t.time - start) / {SECONDS}]); }}, {1000 * SECONDS});
}})"""
# From the click until the picture has changed for the last time.
TIME_PAUSE = """new Promise(done => {
    const [draw, start] = [t.draw, performance.now()];
    let [last, shown] = [start, t.time];
    t.draw = () => { draw.call(t); if (t.time !== shown) [last, shown] = [performance.now(), t.time]; };
    t.pauseButton.click();
    setTimeout(() => { t.draw = draw; done((last - start) / 1000); }, 1500);
})"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder) / "hall.toml"
        path.write_text(room(people=5000, size=75, door_width=6).to_toml())
        high = Path(folder) / "tower.toml"
        high.write_text(tower(storeys=20, people=250).to_toml())
        with server(*SERVE, path) as process:
            for width, height in [(1366, 768), (1920, 1080)]:
                tab = Tab(browser, process.url, width, height)
                for pace in ("1×", "Flat out"):
                    tab.choose("Playing speed", pace)
                    tab.press("Play")
                    frames, speed = tab.value(COUNT_FRAMES)
                    pause = tab.value(TIME_PAUSE)
                    print(f"{width} x {height}, {pace}: {frames:.0f} fps at {speed:.1f}×; pause {pause:.2f} s")
            tab = Tab(browser, process.url)
            for name, file in [("hall", path), ("tower", high)]:
                tab.upload(file)
                tab.press("3D")
                tab.press("Play")
                frames, speed = tab.value(COUNT_FRAMES)
                tab.press("Pause")
                print(f"3D, the {name}: {frames:.0f} fps at {speed:.1f}×")
            tab.upload(path)
            for reset in range(1, 61):
                tab.press("Step")
                tab.press("Reset")
                if reset % 10 == 0:
                    print(f"after {reset} resets: {psutil.Process(process.pid).memory_info().rss / 2**20:.0f} MB")
