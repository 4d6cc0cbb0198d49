"""Learn a walking model from recordings."""
