"""Which of a scenario's values a result depends on."""
