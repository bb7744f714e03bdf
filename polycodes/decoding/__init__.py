"""Recipes, compiled decoders and their files, and decoding on a patch."""
