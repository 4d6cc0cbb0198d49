"""Alarms, and how people respond to them."""
