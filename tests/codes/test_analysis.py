import itertools
import warnings

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from known import KNOWN, known_code, sizes
from strategies import codes, polynomials, two_block_codes

import polycodes as pc
from polycodes import files
from polycodes.algebra.submodule import image

MADE_UP = {"bb_common_factor", "bb_equal_pair"}


def test_the_catalog_holds_every_real_code():
    catalog = [pc.Code.load(name) for name in files.shipped("catalog")]
    assert [code.name for code in catalog] == list(files.shipped("catalog"))
    assert all(known_code(name) in catalog for name in set(KNOWN) - MADE_UP)
    assert all(code.description for code in catalog)


@pytest.mark.parametrize("name", ["bb_common_factor", "bb_equal_pair", "repetition"])
def test_a_witness_commutes_and_is_no_stabilizer(name):
    code = known_code(name)
    witness = code.analyze().witness
    assert witness
    assert not code.excitation_map @ witness
    assert witness not in image(code.stabilizer_map)


@given(two_block_codes())
def test_two_block_codes_are_topological_if_their_polynomials_are_coprime(code):
    a, b = (
        pc.Vector.parse(f).at_origin()[0].to_sympy()
        for f in list(code.stabilizer_map.columns[0])[:2]
    )
    common = sympy.gcd(*(sympy.Poly(f, *sympy.symbols(code.variables), modulus=2) for f in (a, b)))
    assert code.is_topological() == (common.total_degree() == 0)


def test_compiling_warns_only_of_a_code_with_no_threshold():
    with pytest.warns(pc.PolycodesWarning, match="not topological.*no threshold"):
        pc.compile(known_code("bb_common_factor"), "division")
    with pytest.warns(pc.PolycodesWarning, match="finite codeword"):
        pc.compile(pc.Code.css(z=["1+x", "1+x"]), "division")
    with warnings.catch_warnings(action="error"):
        pc.compile("repetition", "division")


@pytest.mark.parametrize(
    ("name", "dimension", "exponent", "anyons"),
    [
        ("cluster-2d", -1, -1, 1),
        ("toric", 0, 0, 4),
        ("color-488", 0, 0, 16),
        ("wen-plaquette", 0, 0, 4),
        ("gross", 0, 0, 2**16),
        ("haah", 1, 1, None),
        ("x-cube", 1, 1, None),
        ("toric-3d", 3, 0, 2),
        ("toric-4d", 4, 0, 1),
    ],
)
def test_dimensions_and_anyons(name, dimension, exponent, anyons):
    analysis = pc.Code.load(name).analyze()
    assert (analysis.krull_dimension, analysis.k_exponent) == (dimension, exponent)
    assert (analysis.anyon_types, analysis.rate) == (anyons, 0)


def test_too_few_checks_give_a_rate():
    code = pc.Code.css(z=["1+x", "1+y", "x+y"])
    assert (code.analyze().rate, code.on(5).k) == (2, 2 * 25 + 1)


@pytest.mark.parametrize("name", ["toric_2d", "color_666", "bb_144_12_12", "twisted_42_6_6"])
def test_k_is_largest_on_the_torus_of_the_anyons_translations(name):
    code = known_code(name)
    analysis = code.analyze()
    assert 2 ** code.on(analysis.excitations[0].translations).k == analysis.anyon_types
    assert all(2**k <= analysis.anyon_types for _, _, k in sizes(name))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("x-cube", [("fracton", ()), ("lineon", ((1, 0, 0),)), ("lineon", ((0, 0, 1),))]),
        ("haah", [("fracton", ())] * 2),
        ("gross", [("mobile", ((12, 0), (0, 12)))] * 2),
        ("ising-2d", [("extended", ())] * 2),
        ("cluster-1d", [("trivial", ())]),
    ],
)
def test_mobility(name, expected):
    excitations = pc.Code.load(name).analyze().excitations
    assert [(e.kind, e.translations) for e in excitations] == expected
    assert all(e.is_proven for e in excitations)


def test_a_stack_of_toric_codes_has_planons():
    code = pc.Code.two_block("1+x", "1+y*z", variables="x y z")
    excitation = code.analyze().excitations[0]
    assert (excitation.kind, excitation.translations) == ("planon", ((1, 0, 0), (0, 1, 1)))


@given(two_block_codes(dimensions=[2]))
def test_the_shortest_translation_is_the_shortest_neutral_pair(code):
    excitation = code.analyze().excitations[1]
    near = [u for u in itertools.product(range(-6, 7), repeat=2) if 0 < sum(map(abs, u)) <= 6]
    lengths = [sum(map(abs, u)) for u in near if code.is_neutral(f"1 + x^{u[0]} y^{u[1]}")]
    found = [sum(map(abs, u)) for u in excitation.translations]
    assert excitation.kind == "trivial" or min([*lengths, 7]) == min([*found, 7])
    assert all(code.is_neutral(f"1 + x^{u} y^{v}") for u, v in excitation.translations)


@given(codes, st.data())
def test_an_error_is_found_for_every_neutral_syndrome(code, data):
    excitation_map = code.sector().excitation_map
    each = polynomials(len(code.variables), reach=4, least=0)
    error = pc.Vector.parse([data.draw(each) for _ in excitation_map.columns], code.variables)
    syndrome = excitation_map @ error
    assert code.is_neutral(syndrome)
    assert excitation_map @ code.error_for(syndrome) == syndrome


def test_info_gives_what_it_can_within_the_limits(cli, monkeypatch):
    monkeypatch.setattr("polycodes.limits.GROEBNER_WORK", 1000)
    outcome = cli("info", "1+x^100+y^37, 1+y^90+x^53", "--size", 3, "--json")
    assert (outcome.json["n"], "analysis is incomplete" in outcome.err) == (18, True)


def test_charged_syndromes():
    assert not pc.Code.load("toric").is_neutral("1 + x + y")
    assert pc.Code.load("haah").error_for("1 + x^4") is None
    with pytest.raises(pc.PolycodesError, match="each of the 2 checks"):
        pc.Code.load("x-cube").is_neutral("1 + x")
