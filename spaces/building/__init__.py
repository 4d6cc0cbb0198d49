"""What does not move: the floor, its walls, and its exits, waypoints and gates."""
