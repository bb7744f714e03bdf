"""LaTeX for notebooks. Only checked variable names and numbers enter it."""

import re
from collections.abc import Iterable, Sequence

from polycodes.algebra.monomials import Exponents


def polynomial(support: Iterable[Exponents], variables: Sequence[str]) -> str:
    return " + ".join(_monomial(u, variables) for u in support) or "0"


def matrix(rows: Iterable[Iterable[str]]) -> str:
    return r"\begin{pmatrix}" + r" \\ ".join(map(" & ".join, rows)) + r"\end{pmatrix}"


def display(formula: str) -> str:
    return rf"$\displaystyle {formula}$"


def _monomial(u: Exponents, variables: Sequence[str]) -> str:
    powers = zip(map(_name, variables), u, strict=True)
    return " ".join(name if e == 1 else f"{name}^{{{e}}}" for name, e in powers if e) or "1"


def _name(variable: str) -> str:
    if match := re.fullmatch("(.)_?([0-9]*)", variable):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else match[1]
    return r"\mathit{" + variable.replace("_", r"\_") + "}"
