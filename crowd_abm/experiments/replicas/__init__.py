"""Repeat a recording: whole, as a scenario, or from any of its moments."""
