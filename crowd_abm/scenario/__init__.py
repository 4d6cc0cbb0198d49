"""Whole, checked scenarios: from files, from plans, built in, and with changed settings."""
