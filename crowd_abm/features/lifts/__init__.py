"""Lifts, in ordinary service or fetching people to a discharge floor."""
