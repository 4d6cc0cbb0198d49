"""The four papers' experiments, with verdicts computed from the runs."""
