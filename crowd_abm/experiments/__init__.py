"""Work on many runs, or on recorded ones: sweeps, the papers' claims, realism and analysis."""
