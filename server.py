"""The browser app, for `solara run server.py`. `crowd-abm serve` starts the same page."""

from crowd_abm.app.page import Page

__all__ = ["Page"]
