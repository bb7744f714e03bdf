"""Laurent polynomials over F₂, free modules, term orders, Gröbner bases and GF(2) matrices."""
