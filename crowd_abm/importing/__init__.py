"""From the plan of a building to a scenario that runs."""
