"""Flow, density and speed from trajectories, simulated or measured, through PedPy."""

import importlib
import logging

# Importing PedPy calls logging.basicConfig at level INFO, after which Mesa would print a line for every step.
# That call does nothing while the root logger has a handler.
_placeholder = logging.NullHandler()
logging.root.addHandler(_placeholder)
importlib.import_module("pedpy")
logging.root.removeHandler(_placeholder)
