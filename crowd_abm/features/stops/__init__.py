"""Waypoints, at which people may wait, and what all kinds of waiting share."""
