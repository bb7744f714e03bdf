"""What all stages share: the problem, parameters, moves, masks and obligations."""
