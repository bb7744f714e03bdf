"""The distance of a finite code."""
