"""What builds on Numba's private classes. It makes kernels quicker, and everything runs without it."""
