"""Failure rates that are too small to sample: fixed weights, splitting, and their comparison."""
