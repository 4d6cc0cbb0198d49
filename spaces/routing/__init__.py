"""Ways through a building: the visibility graph, and the look-ups that follow it."""
