"""Floors and what moves on them. Internal: import from `crowd_abm`."""
