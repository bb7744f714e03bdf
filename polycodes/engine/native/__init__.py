"""The native back end: a Rule as vector code, with one bit for each shot."""
