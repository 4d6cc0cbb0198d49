"""The Solara page. Each browser tab gets a kernel of its own, and in it a session of its own."""

import os
import warnings
from collections.abc import Callable

import solara
from solara.server import settings

from crowd_abm.app.session import Session
from crowd_abm.app.warm_up import WarmUp
from crowd_abm.app.widgets import Studio

START_VARIABLE = "CROWD_ABM_START"

# Solara reads these after it has imported the app, so they also hold under `solara run`.
settings.telemetry.mixpanel_enable = False
settings.main.mode = "production"  # development mode embeds a page from solara.dev
settings.theme.show_banner = False
settings.theme.title = "crowd-abm"
settings.theme.loader = "plain"
settings.kernel.cull_timeout = "10m"  # for a tab that vanished without saying so
warnings.filterwarnings("ignore", "Cookies with samesite=none")  # it is about embedding, which we do not do
_WARM_UP = WarmUp()


@solara.component
def Page() -> None:
    studio = solara.use_memo(lambda: Studio(Session(os.environ.get(START_VARIABLE, "room"), _WARM_UP)), [])

    def close_with_the_tab() -> Callable[[], None]:
        return studio.close

    solara.use_effect(close_with_the_tab, [])
    solara.Title("crowd-abm")
    solara.display(studio)
