"""The hand-made corner rule for the repetition, toric and surface codes."""
