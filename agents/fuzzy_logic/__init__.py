"""Fuzzy rules: their text, their scikit-fuzzy systems, compiling those, inference, and saying which rules fire."""
