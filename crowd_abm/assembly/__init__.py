"""From a scenario to a model's parts: the building, the people, their journeys and their agents."""
