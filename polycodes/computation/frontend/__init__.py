"""Reads programs from their files and from OpenQASM."""
