"""Changes to a scenario's data from the editor."""
