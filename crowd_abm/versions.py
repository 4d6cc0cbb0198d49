"""The newest version of each stored format, which is the one that is written."""

SCENARIO_FORMAT = 1
RESULTS_FORMAT = 1
SWEEP_FORMAT = 1
