"""Yao, Lian and Wei (2019): a Markov chain for the pace, and a heuristic for the direction."""
