"""The space in which people are discs, and the movement layer that moves them."""
