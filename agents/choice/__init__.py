"""Rules for choosing among exits. Each works with every walking model."""
