"""Many runs of a scenario, saved as they end. Nothing here draws or reports."""
