"""Blocks of seats, with their rows and aisles."""
