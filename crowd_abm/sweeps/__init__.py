"""Many runs of a scenario, saved as they end."""
