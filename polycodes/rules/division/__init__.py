"""Parallel division by a Gröbner basis, on a torus, at a boundary and in time."""
