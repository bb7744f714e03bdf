"""Sampling, sweeps and threshold fits."""
