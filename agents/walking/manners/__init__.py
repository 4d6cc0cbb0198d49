"""Good manners, which any continuous walking model can add to its own decision."""
