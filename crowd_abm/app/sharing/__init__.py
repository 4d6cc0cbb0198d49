"""How the tabs of a class share one server."""
