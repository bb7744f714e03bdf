"""From a detector error model of Stim's to a polynomial matrix."""
