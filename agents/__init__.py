"""Pedestrians and how they decide. Internal: import from `crowd_abm`."""
