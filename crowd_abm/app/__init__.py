"""The browser app. Python simulates and answers requests; the scripts in static/ draw."""
