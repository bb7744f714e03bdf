"""Local decoding during computation on surface-code patches."""
