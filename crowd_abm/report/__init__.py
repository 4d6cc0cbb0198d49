"""HTML pages and the pictures in them: a run's report, a check's, and what other reports share."""
