"""Stim circuits in and out, and decoders for sinter."""
