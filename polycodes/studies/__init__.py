"""Noise, sampling and statistics."""
