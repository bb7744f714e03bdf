"""Other people's tools: circuits for Stim, decoders for sinter, and the baselines."""
