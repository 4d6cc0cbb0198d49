"""Flow, density and speed from trajectories, simulated or measured, through PedPy."""
