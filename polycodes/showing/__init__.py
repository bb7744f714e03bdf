"""Recorded runs, the page that plays them, and pictures of generators and moves."""
