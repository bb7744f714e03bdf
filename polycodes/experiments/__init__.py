"""Noise, and one Monte Carlo experiment with its counts."""
