"""Measures that are taken while a model runs."""
