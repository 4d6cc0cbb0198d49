"""Members of a group who look for each other before they leave."""
