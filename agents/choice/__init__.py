"""Which exit, which gate? Each rule works with every walking model."""
