"""Scenarios: what they hold, how they are read, and the built-in ones."""
