"""OpenQASM's operations on numbers that are known before the circuit runs."""

import math
import operator
from collections.abc import Callable

from polycodes import limits
from polycodes.errors import LimitError, PolycodesError, unknown

CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
CONSTANTS |= {"euler": math.e, "ℇ": math.e}

_MANTISSA = 52
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "floor")},
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "ceiling": math.ceil,
    **{name: getattr(math, name) for name in ("asin", "acos", "atan")},
    **dict.fromkeys(["ln", "log"], math.log),
}


def _quotient(a: int, b: int) -> int:
    """It is rounded towards zero, as in C."""
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def _power(base: float, exponent: float) -> float:
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        _require_bits((base.bit_length() - 1) * exponent)
        return int(base**exponent)
    return math.pow(base, exponent)


def _shifted(number: int, places: int) -> int:
    _require_bits(places)
    return number << places


_OPERATORS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "//": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": _shifted,
    ">>": operator.rshift,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def calculated(name: str, *operands: float) -> float:
    """The result of an operator or a function. The division of integers is "//"."""
    if (function := _OPERATORS.get(name) or _FUNCTIONS.get(name)) is None:
        raise unknown("function", name, _FUNCTIONS)
    try:
        return finite(function(*operands))
    except PolycodesError:
        raise
    except (ArithmeticError, TypeError, ValueError):
        raise PolycodesError(
            f"{name[0] if name == '//' else name} has no finite result here"
        ) from None


def finite(number: float) -> float:
    if isinstance(number, int):
        _require_bits(number.bit_length())
        return int(number)
    if not math.isfinite(number):
        raise PolycodesError(f"a number must be finite, got {number}")
    return number


def real(number: float) -> float:
    return calculated("*", number, 1.0)


def angle(number: float, bits: int | None) -> float:
    """The nearest multiple of 2π/2^bits, from 0 to 2π."""
    steps = 2 ** min(bits or _MANTISSA, _MANTISSA)
    return float(round(real(number) / math.tau % 1 * steps) % steps / steps * math.tau)


def _require_bits(bits: int) -> None:
    if bits > limits.QASM_INTEGER_BITS:
        raise LimitError(f"an integer is past the limit of {limits.QASM_INTEGER_BITS:,} bits")
