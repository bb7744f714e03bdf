"""Rechecks a compiled decoder, states its termination bound, and tries the bound out."""
