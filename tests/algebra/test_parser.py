import pytest
import sympy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from strategies import polynomials

import polycodes as pc

XYZ = ["x", "y", "z"]


def support(text, variables=XYZ):
    return pc.Polynomial.parse(text, variables).support


@pytest.mark.parametrize(
    "text",
    [
        "1/x",
        "x**-1",
        "x^(-1)",
        "x^{-1}",
        "x⁻¹",
        "x̄",
        r"\bar{x}",
        r"\bar x",
        r"$\overline{x}$",
        "x^−1",
    ],
)
def test_every_way_to_write_an_inverse(text):
    assert support(text) == {(-1, 0, 0)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(1+x)*(1+y)", {(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)}),
        ("1+xy+yz+zx", {(0, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1)}),
        ("x y", {(1, 1, 0)}),
        ("x·y", {(1, 1, 0)}),
        (r"x \cdot y", {(1, 1, 0)}),
        ("xy^2z", {(1, 2, 1)}),
        ("x²y⁻¹²", {(2, -12, 0)}),
        ("xȳ", {(1, -1, 0)}),
        (r"\overline{x + yz}", {(-1, 0, 0), (0, -1, -1)}),
        ("1 − x", {(0, 0, 0), (1, 0, 0)}),
        ("-x", {(1, 0, 0)}),
        ("y/(x*z)", {(-1, 1, -1)}),
        ("(1+x)^3", {(0, 0, 0), (1, 0, 0), (2, 0, 0), (3, 0, 0)}),
        ("2x", set()),
        ("3x", {(1, 0, 0)}),
        ("x+x", set()),
        ("0^0", {(0, 0, 0)}),
        (1, {(0, 0, 0)}),
    ],
)
@pytest.mark.filterwarnings("ignore:this factor is 0")
def test_reads(text, expected):
    assert support(text) == expected


def test_variables_are_inferred_or_bind_in_the_order_given():
    assert pc.Polynomial.parse("w + zy + x").variables == ("x", "y", "z", "w")
    with pytest.warns(pc.PolycodesWarning, match="x10 was read as a variable"):
        assert pc.Polynomial.parse("x10 x2 + x₁").variables == ("x1", "x2", "x10")
    assert support("x", ["y", "x"]) == {(0, 1)}
    assert support("x_{1}x_12", ["x_1", "x_12"]) == {(1, 1)}
    assert support("rowcol^2", ["row", "col"]) == {(1, 2)}


def test_sympy_input():
    x, y = sympy.symbols("x y")
    assert support(sympy.Poly(1 / x + y, 1 / x, y)) == {(-1, 0, 0), (0, 1, 0)}
    assert support(sympy.Poly(3 * x**2 + 2 * y, x, y, modulus=2)) == {(2, 0, 0)}
    assert support((1 + x) / (x * y) ** 2) == {(-2, -2, 0), (-1, -2, 0)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 + + x", "expected a variable.*column 5"),
        ("(1 + x", r"expected '\)', found the end"),
        ("1 + q", "cannot read 'q'.*column 5"),
        ("x2", r"did you mean 'x\^2'"),
        ("1 + X", "did you mean 'x'"),
        ("1/(1+x)", "only a monomial has an inverse"),
        ("1/xy", "ambiguous"),
        ("x^0.5", "unexpected character '.'"),
        ("x^y", "whole number"),
        ("", "found the end"),
        ("__import__('os')", "unexpected character '_', at column 1"),
    ],
)
def test_errors_give_the_cause_and_the_place(text, message):
    with pytest.raises(pc.ParseError, match=message):
        support(text)


@pytest.mark.parametrize(
    "text",
    [
        "x^999999999",
        "(1+x+y)^99999",
        "(1+x+y+z)^4095",
        "(x^4000)^4000",
        "x^" + "9" * 10_000,
        "(" * 1000 + "x" + ")" * 1000,
        r"\bar" * 1000 + " x",
        "x+" * 60_000 + "x",
        "+".join(["(1+x+y+z)^31"] * 5000),
    ],
    ids=lambda text: text[:20],
)
def test_limits(text):
    with pytest.raises(pc.LimitError):
        support(text)


PIECES = [*"xyzq01239+-*/^(){}[] _.⁻¹²₁·−ȳ\\$\n\x00\u0304", "**", r"\bar", r"\cdot", "4096", "99"]


@pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
@settings(max_examples=2000)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(), st.booleans())
@example("x_", False)
def test_fuzzed_text_gives_a_result_or_our_own_error(text, declared):
    try:
        parsed = pc.Polynomial.parse(text, XYZ if declared else None)
    except pc.PolycodesError:
        return
    assert pc.Polynomial.parse(str(parsed), parsed.variables) == parsed


@given(polynomials(3, reach=3), polynomials(3, reach=3), st.integers(0, 5))
def test_arithmetic_agrees_with_sympy(f, g, power):
    text = f"({f}) * ({g})^{power} + ({g})"
    expanded = sympy.expand(sympy.sympify(text)).as_coefficients_dict()
    symbols = sympy.symbols(XYZ)
    assert support(text) == {
        tuple(int(term.as_powers_dict().get(s, 0)) for s in symbols)
        for term, coefficient in expanded.items()
        if coefficient % 2
    }
    assert f * g + g == pc.Polynomial.parse(f"({f})({g}) + {g}", XYZ)
