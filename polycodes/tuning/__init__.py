"""From the name of a recipe to a decoder: the choices of `auto`, and `tune`."""
