"""Helbing, Farkas and Vicsek (2000): social, body and friction forces."""
