"""Lays a program out on patches, round by round, down to its physical circuit."""
