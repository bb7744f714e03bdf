"""Sampling, sweeps, thresholds and tuning."""
