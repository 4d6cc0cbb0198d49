"""Takes the pictures of the app, and the README's animation. Run it in the project's folder."""

import io
import sys

from PIL import Image

sys.path.append("tests")
from browsing import SERVE, Tab, chromium, server


def shot(tab: Tab, width: int) -> Image.Image:
    picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
    return picture.resize((width, width * picture.height // picture.width), Image.Resampling.LANCZOS)


def scene(tab: Tab, frames: int, turn: float = 0.0) -> list[Image.Image]:
    shots = []
    for _ in range(frames):
        tab.value(f"(t.solid.turn += {turn}, t.step())")
        tab.settle()
        shots.append(shot(tab, 900))
    palette = shots[-1].quantize(128)
    return [own.quantize(palette=palette, dither=Image.Dither.NONE) for own in shots]


if __name__ == "__main__":
    with chromium() as browser, server(*SERVE) as process:
        tab = Tab(browser, process.url)
        tab.choose("Scenario", "counterflow")
        tab.play(14)
        tab.inspect(0.75)
        film = scene(tab, 22)
        tab.choose("Scenario", "metro")
        tab.press("3D")
        tab.play(22)
        film += scene(tab, 22, turn=0.02)
        film[0].save("docs/app.gif", save_all=True, append_images=film[1:], duration=160, loop=0, optimize=True)

        tab.choose("Lesson", "11")
        tab.play(6)
        tab.inspect()
        tab.page.locator(".edit-rule[data-base=avoid_speed]").first.click()
        tab.type("Rule 2", "if front is near then speed is stationary")
        tab.press("Compare with the original")
        tab.play(20)
        shot(tab, 1100).quantize(256, Image.Quantize.FASTOCTREE).save("docs/rule-editor.png", optimize=True)

        tab.press("Rules")
        tab.press("New")
        tab.drag((2, 2), (14, 12))
        tab.drag((14, 2), (22, 9))
        tab.draw("Door", (14, 3), (14, 4.5))
        tab.draw("Crowd", (15, 3), (21, 8))
        tab.press("Add floor")
        tab.press("ground")
        tab.draw("Stair", (4, 10), (9, 11.5))
        tab.draw("Exit", (2, 3), (2, 4.5))
        shot(tab, 1100).quantize(256, Image.Quantize.FASTOCTREE).save("docs/editor.png", optimize=True)
