"""Fault models: what can go wrong, how often, and what the detectors then show."""
