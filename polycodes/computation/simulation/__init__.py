"""Runs a program under noise, on physical qubits or on logical ones."""
