"""Signs that point the way out, and who sees, notices and obeys them."""
