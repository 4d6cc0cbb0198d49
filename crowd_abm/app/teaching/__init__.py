"""Lessons, links, the rule editor and what a student hands in."""
