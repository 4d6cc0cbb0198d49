"""Assess a design against limits: on many seeds, and with each exit or stair lost in turn."""
