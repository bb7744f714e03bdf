import pytest
import sympy
from hypothesis import given, settings
from known import KNOWN, KNOWN_SECTORS, known_code
from strategies import codes, two_block_codes
from sympy.polys.orderings import MonomialOrder

import polycodes as pc
from polycodes import limits
from polycodes.algebra.basis import groebner_basis
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.submodule import image, kernel


def default_basis(excitation_map):
    order = WeightOrder.default(len(excitation_map.variables), excitation_map.height)
    return groebner_basis(excitation_map, order)


@pytest.mark.parametrize(("name", "errors"), KNOWN_SECTORS)
def test_known_bases(name, errors):
    expected = KNOWN[name]["groebner"][errors]
    excitation_map = known_code(name).sector(errors).excitation_map
    basis = default_basis(excitation_map)
    found = {tuple(sorted(g.syndrome.terms, key=basis.order.key)[::-1]) for g in basis.elements}
    assert found == {tuple((tuple(u), a) for u, a in terms) for terms in expected["basis"]}
    assert float(basis.delta) == pytest.approx(expected["delta"], abs=1e-9)
    assert all(excitation_map @ g.lift == g.syndrome for g in basis.elements)


def test_lifts_are_as_light_as_they_can_be():
    """One error lights 2 checks of the toric code and 4 of Haah's, and no two make Haah's other."""
    weights = {
        name: [len(g.lift.terms) for g in pc.compile(name, "division").basis.elements]
        for name in ("toric", "haah")
    }
    assert weights == {"toric": [1, 1], "haah": [1, 3]}


class EliminatingWeights(MonomialOrder):
    """The first variable outweighs all, and the others have the default weights."""

    is_global = True

    def __call__(self, monomial):
        return monomial[0], sum(e * p**0.5 for e, p in zip(monomial[1:], (2, 3), strict=True))


@settings(max_examples=25)
@given(two_block_codes(dimensions=[2]))
def test_saturated_ideals_agree_with_sympy(code):
    excitation_map = code.sector("X").excitation_map
    t, x, y = sympy.symbols("t x y")
    columns = [sympy.sympify(str(column.at_origin()[0])) for column in excitation_map.columns]
    ideal = sympy.groebner(
        [*columns, t * x * y + 1], t, x, y, modulus=2, order=EliminatingWeights()
    )
    expected = {pc.Polynomial.parse(g, "x, y") for g in ideal.exprs if not g.has(t)}
    assert {g.syndrome[0] for g in default_basis(excitation_map).elements} == expected


@given(codes)
def test_bases_of_random_codes_span_the_image(code):
    excitation_map = code.sector().excitation_map
    assert all(
        excitation_map @ g.lift == g.syndrome for g in default_basis(excitation_map).elements
    )
    assert all(column in image(excitation_map) for column in excitation_map.columns)


@given(codes)
def test_the_kernel_is_annihilated_and_holds_the_stabilizers(code):
    syzygies = kernel(code.excitation_map)
    assert not any(code.excitation_map @ column for column in syzygies.columns)
    assert all(generator in image(syzygies) for generator in code.stabilizer_map.columns)


def test_work_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "GROEBNER_WORK", 10_000)
    with pytest.raises(pc.LimitError, match="Gröbner basis takes more than the limit of 10,000"):
        pc.compile(pc.Code.two_block("1+x^9y+y^7z^3+z^5", "1+x^4z^7+xy^8+y^3"), "division")
