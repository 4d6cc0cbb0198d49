"""The browser's program as the one module that anywidget takes."""

import json
from importlib.resources import files

JOINED = ("dom", "reel", "layers", "floors", "stage", "charts", "minds", "inspector", "theatre", "main")
"""These scripts share one scope. The modules import from any of them by its own name."""
_STATIC = files("crowd_abm.app") / "static"


def program() -> str:
    modules = [file for file in (_STATIC / "modules").iterdir() if file.name.endswith(".js")]
    sources = {f"./{file.name}": file.read_text(encoding="utf-8") for file in modules}
    sources["joined"] = "\n".join(_text(f"{name}.js") for name in JOINED)
    return f"{_text('loader.js')}\nexport default await load({json.dumps(sources)});\n"


def stylesheet() -> str:
    return _text("app.css")


def _text(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")
