"""Open boundaries: how they are described, and how they are worked out for a code."""
