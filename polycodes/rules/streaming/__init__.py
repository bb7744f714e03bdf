"""Stacks of slices, which turn a rule for one syndrome into one for noisy measurements."""
