"""The search for codes with a large distance."""
