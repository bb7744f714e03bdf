"""Trees of wires, which give the hierarchy and the epochs a bounded range."""
