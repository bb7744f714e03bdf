"""From the name of a recipe to a decoder, with the choices that `auto` makes on the way."""
