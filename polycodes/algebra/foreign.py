"""The polynomials of sympy and galois, as text for the parser.

An object of either library can exist only if that library is loaded, and loading it would be slow.
"""

import sys
from typing import Any

from polycodes import limits
from polycodes.errors import LimitError, PolycodesError

# Python prints no integer that is much longer.
_DIGITS = 4000
_LARGEST = 10**_DIGITS - 1


def as_text(source: Any) -> str | None:
    """The text of one of their polynomials, or None for anything else."""
    require_binary(source)
    sympy, galois = sys.modules.get("sympy"), sys.modules.get("galois")
    if sympy and isinstance(source, sympy.Expr | sympy.Poly):
        _require_printable(expression := source.as_expr())
        return str(expression)
    if galois and isinstance(source, galois.Poly):
        return " + ".join(f"x^{degree}" for degree in source.nonzero_degrees) or "0"
    return None


def require_binary(source: Any) -> None:
    """Refuses a polynomial or an array over a finite field or ring other than F₂."""
    sympy, galois = sys.modules.get("sympy"), sys.modules.get("galois")
    order = 2
    if sympy and isinstance(source, sympy.Poly):
        domain = source.domain
        while domain.is_Composite:
            domain = domain.domain
        order = domain.mod if domain.is_FiniteField else 2
    elif galois and isinstance(source, galois.Poly):
        order = source.field.order
    elif galois and isinstance(source, galois.FieldArray):
        order = type(source).order
    if order != 2:
        raise PolycodesError(
            f"qudit codes are not supported: coefficients must be in GF(2), got GF({order})"
        )


def _require_printable(expression: Any) -> None:
    """sympy shares equal parts, so a small expression can have a text of any length."""
    level, parts = [expression], 0
    # A bracket holds a sum of products of powers.
    for _ in range(3 * limits.NESTING):
        parts += sum(len(each.args) for each in level)
        if parts > limits.TEXT_LENGTH:
            raise LimitError(f"a polynomial has at most {limits.TEXT_LENGTH:,} characters")
        if any(each.is_Rational and max(abs(each.p), each.q) > _LARGEST for each in level):
            raise LimitError(f"a number has more than the limit of {_DIGITS:,} digits")
        if not (level := [part for each in level for part in each.args]):
            return
    raise LimitError(f"brackets nest deeper than the limit of {limits.NESTING}")
