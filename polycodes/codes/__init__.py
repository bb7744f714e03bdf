"""Stabilizer and excitation maps, code files, finite patches and logical operators."""
