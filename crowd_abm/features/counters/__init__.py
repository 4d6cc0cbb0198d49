"""Counters, and the orderly queues before them."""
