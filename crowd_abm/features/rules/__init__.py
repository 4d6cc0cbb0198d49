"""Fuzzy rules that a scenario writes as text."""
