from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import polycodes as pc
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.surd import Surd


@pytest.mark.parametrize(
    "text", ["sqrt(2)", "1 + 3*sqrt(5)/2", "sqrt(8) - 1/3", "0.25*sqrt(12)", "-sqrt(3) + 7", "0"]
)
def test_surds_read_and_print_as_sympy_does(text):
    exact = sympy.sympify(text, rational=True)
    assert sympy.sympify(str(Surd.parse(text))) == exact
    assert Surd.parse(exact) == Surd.parse(text)
    assert float(Surd.parse(text)) == pytest.approx(float(exact), rel=1e-15)


@pytest.mark.parametrize("text", ["pi", "sqrt(-2)", "1/0", "", "2**9**9", "sqrt(2", "1 +"])
def test_other_numbers_are_refused(text):
    with pytest.raises(pc.ParseError, match="exact number"):
        Surd.parse(text)


def test_comparison_goes_beyond_floating_point():
    """The convergents of √2 lie below and above it in turn."""
    root, p, q = Surd.parse("√2"), 1, 1
    for index in range(120):
        assert (Surd.of(Fraction(p, q)) < root) == (index % 2 == 0)
        p, q = p + 2 * q, p + q


def test_weights_that_floating_point_cannot_tell_apart():
    order = WeightOrder((Surd.parse("768398401*sqrt(2)/543339720"), Surd.parse("sqrt(3)")), (1, 3))
    assert float(order.weight(((1, 0), 0))) == float(order.weight(((0, 0), 1)))
    assert (order.key(((1, 0), 0)) > order.key(((0, 0), 1))) == (768398401**2 > 2 * 543339720**2)


terms = st.tuples(st.tuples(*[st.integers(0, 60_000)] * 3), st.integers(0, 2))


@given(st.lists(terms, min_size=2, max_size=6))
def test_keys_sort_as_sympy_does(some):
    def phi(term):
        return sum(sympy.sqrt(p) * e for p, e in zip((2, 3, 5), term[0], strict=True)) + term[1]

    assert sorted(some, key=WeightOrder.default(3, 3).key) == sorted(some, key=phi)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("1,2", "irrational and independent"),
        ("sqrt(2),sqrt(8)", "irrational and independent"),
        ("sqrt(2),1+sqrt(2)", "irrational and independent"),
        ("sqrt(2),1-sqrt(3)", "positive"),
        ("sqrt(2)", "each of the 2 variables, got 1"),
    ],
)
def test_unfit_weights_are_refused(weights, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.compile("toric", "division", weights=weights)
