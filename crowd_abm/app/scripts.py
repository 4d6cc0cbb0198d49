"""The browser's program as the one module that anywidget takes."""

import json
from importlib.resources import files
from typing import Any

from crowd_abm.features.registry import FEATURES, KINDS, SHELTERS

JOINED = ("dom", "reel", "layers", "floors", "stage", "minds", "inspector", "theatre")
"""These scripts share one scope. The modules import from any of them by its own name."""
_STATIC = files("crowd_abm.app") / "static"


def program() -> str:
    """Put the scripts together. The features' kinds of table become FEATURES, and their panel.js become panels.js."""
    modules = [file for file in (_STATIC / "modules").iterdir() if file.name.endswith(".js")]
    sources = {f"./{file.name}": file.read_text(encoding="utf-8") for file in modules}
    declared = f"export const FEATURES = {json.dumps(_declarations())};"
    sources["joined"] = "\n".join([declared, *(_text(f"{name}.js") for name in JOINED)])
    panels = {feature.name: files("crowd_abm.features") / feature.name / "panel.js" for feature in FEATURES}
    panels = {name: file for name, file in panels.items() if file.is_file()}
    sources |= {f"./{name}-panel.js": file.read_text(encoding="utf-8") for name, file in panels.items()}
    imports = "".join(f'import {name} from "./{name}-panel.js";\n' for name in panels)
    sources["./panels.js"] = f"{imports}export const panels = [{', '.join(panels)}];"
    library = (_STATIC / "vendor" / "chart.umd.min.js").read_text(encoding="utf-8")
    sources["./chart-library.js"] = (
        f"const exports = {{}}, module = {{ exports }};\n{library}\nexport default module.exports;"
    )
    return f"{_text('loader.js')}\nexport default lazily({json.dumps(sources)});\n"


def stylesheet() -> str:
    return _text("app.css")


def _declarations() -> dict[str, Any]:
    kinds = {
        key: {
            "tool": kind.tool._asdict(),
            "tint": kind.colour if kind.is_place or kind.is_mark or kind.is_furniture else None,
        }
        | {"furniture": kind.is_furniture}
        | {"placed": not kind.is_connector, "unnamed": kind.is_mark, "editorOnly": kind.is_mark and not kind.colour}
        for key, kind in KINDS.items()
    }
    return {"kinds": kinds, "shelters": {shelter.headcount: shelter.where for shelter in SHELTERS.values()}}


def _text(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")
