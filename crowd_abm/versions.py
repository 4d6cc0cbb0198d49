"""The newest version of each stored format."""

SCENARIO_FORMAT = 3  # a superset of the earlier ones. Version 1 is what a scenario says unless it is told otherwise
RESULTS_FORMAT = 3  # a result has the lowest version that knows its floors and its features' tables
SWEEP_FORMAT = 1
ADVICE_FORMAT = 1  # of assessment.json and optimisation.json
