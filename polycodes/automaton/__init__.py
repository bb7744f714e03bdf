"""The language of rules: channels, offsets, clocks, masks, and Boolean and integer expressions."""
