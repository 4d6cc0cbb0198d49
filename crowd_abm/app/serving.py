"""Start the Solara server with settings that keep everything on this machine."""

import os
import socket

from crowd_abm.app.session import Session
from spaces.errors import CrowdError


def serve(start: str, host: str, port: int, open_browser: bool) -> None:
    """Mistakes in the scenario or the address are reported before a browser opens."""
    session = Session(start)
    session.catalogue.check()
    session.open_first()
    session.advance(0.0, one_step=True)  # compiles, if need be
    session.close()
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise CrowdError(f"Cannot listen on {host}:{port}: {error.strerror}. Give another --port or --host.") from None

    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "False"
    os.environ["CROWD_ABM_START"] = start
    from solara.__main__ import run

    flags = ["--production", "--no-check-version", "--theme-loader", "plain", "--open" if open_browser else "--no-open"]
    run(["crowd_abm.app.page", "--host", host, "--port", str(port), *flags], standalone_mode=False)
