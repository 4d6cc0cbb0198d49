"""Smoke, gases and heat: where they are, what they do to people, and how much time they leave."""
