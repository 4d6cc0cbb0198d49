"""Pages from the templates beside this file and in the features' folders. Whatever is put into them is escaped."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from crowd_abm.report.words import uncapitalised
from crowd_abm.saving import save_text

_TEMPLATES = jinja2.Environment(
    loader=jinja2.ChoiceLoader([jinja2.PackageLoader(f"crowd_abm.{name}", ".") for name in ("report", "features")]),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters["cell"] = lambda value: (
    "–" if value is None or value is pd.NA or value != value else f"{value:,.2f}" if isinstance(value, float) else value
)


def amount(value: float | None) -> str:
    """About three digits."""
    if value is None or value != value:
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"


_TEMPLATES.filters |= {"amount": amount, "uncapitalised": uncapitalised}


def page_text(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html.jinja").render(**values)


def write_page(path: Path, template: str, **values: Any) -> None:
    save_text(path, page_text(template, **values))
