"""The command line. Commands import what they need themselves, so that `--help` is instant."""

from crowd_abm.cli import running, starting, advice, experiments, realism, rules  # noqa: I001 (this is the order of the help)
from crowd_abm.cli.common import app

__all__ = ["advice", "app", "experiments", "realism", "rules", "running", "starting"]
