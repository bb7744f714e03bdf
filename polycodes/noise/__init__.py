"""Noise models, the syndrome cycle that they act on, and how its faults spread."""
