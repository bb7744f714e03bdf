"""The two local decoders of a program, and the Pauli frame that reads them."""
