"""The newest version of each stored format."""

SCENARIO_FORMAT = 3  # a superset of the earlier ones. Version 1 is what a scenario says unless it is told otherwise
RESULTS_FORMAT = 2  # a result with one floor, and no feature of version 2, is still version 1
SWEEP_FORMAT = 1
