"""The Solara page. Each browser tab gets a kernel of its own, and in it a session of its own."""

import os
import sys
import threading
import warnings
from collections.abc import Callable

import solara
from solara.server import settings

from crowd_abm.app.session import Session
from crowd_abm.app.warm_up import WarmUp
from crowd_abm.app.widgets import Studio

START_VARIABLE = "CROWD_ABM_START"
PATIENCE = 8.0  # s, which doubles with each attempt

# Solara reads these after it has imported the app, so they also hold under `solara run`.
settings.telemetry.mixpanel_enable = False
settings.main.mode = "production"  # development mode embeds a page from solara.dev
settings.theme.show_banner = False
settings.theme.title = "crowd-abm"
settings.theme.loader = "plain"
settings.kernel.cull_timeout = "3m"  # for a tab that vanished without saying so
warnings.filterwarnings("ignore", "Cookies with samesite=none")  # it is about embedding, which we do not do
sys.setswitchinterval(0.001)  # a tab that is setting up then holds the others back less
_WARM_UP = WarmUp()


@solara.component
def Page() -> None:
    attempt, set_attempt = solara.use_state(0)
    studio = solara.use_memo(lambda: Studio(Session(os.environ.get(START_VARIABLE, "room"), _WARM_UP)), [attempt])

    def watch_over_it() -> Callable[[], None]:
        """anywidget gives up if a script takes 2 s to load. A page that shows no sign of our replies gets another."""
        timer = threading.Timer(PATIENCE * 2**attempt, lambda: studio.is_heard or set_attempt(attempt + 1))
        timer.daemon = True
        timer.start()

        def close_with_the_tab() -> None:
            timer.cancel()
            studio.close()

        return close_with_the_tab

    solara.use_effect(watch_over_it, [studio])
    solara.Title("crowd-abm")
    solara.display(studio)
