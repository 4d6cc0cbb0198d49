"""Crowds from a table of trips."""
