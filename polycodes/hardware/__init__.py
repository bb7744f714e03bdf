"""Decoders as circuits: resource counts, Verilog, and the layout of the hierarchy."""
