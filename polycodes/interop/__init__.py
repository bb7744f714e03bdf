"""Stim circuits out, and decoders for sinter."""
