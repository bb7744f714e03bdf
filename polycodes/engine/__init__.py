"""Runs any Rule on any torus, for many shots at once. It knows nothing of codes or decoders."""
