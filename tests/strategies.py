"""Random polynomials and codes for property tests."""

from hypothesis import strategies as st

import polycodes as pc

NAMES = ("x", "y", "z")


def polynomials(dimension, reach=1, most=4, least=1):
    cells = st.tuples(*[st.integers(-reach, reach)] * dimension)
    supports = st.frozensets(cells, min_size=least, max_size=most)
    return supports.map(lambda support: pc.Polynomial(NAMES[:dimension], support))


@st.composite
def two_block_codes(draw, dimensions=(2, 2, 3)):
    dimension = draw(st.sampled_from(dimensions))
    each = polynomials(dimension, reach=2 if dimension == 2 else 1, least=2, most=3)
    return pc.Code.two_block(draw(each), draw(each))


@st.composite
def classical_codes(draw):
    dimension, bits = draw(st.integers(1, 2)), draw(st.integers(1, 2))
    check = st.lists(polynomials(dimension, most=3), min_size=bits, max_size=bits)
    return pc.Code.css(z=draw(st.lists(check, min_size=1, max_size=2)))


@st.composite
def non_css_codes(draw):
    """One generator (f, g) with f and g symmetric under inversion, which makes it commute."""
    each = polynomials(draw(st.integers(1, 2)), most=2).map(lambda f: f + f.antipode())
    return pc.Code.from_generators(
        [{"X": [draw(each.filter(bool))], "Z": [draw(each.filter(bool))]}]
    )


codes = st.one_of(two_block_codes(), classical_codes(), non_css_codes())


def sides(code, least=2):
    most = {1: 12, 2: 6, 3: 4}[len(code.variables)]
    return st.tuples(*[st.integers(least, most)] * len(code.variables))


@st.composite
def generated_decoders(draw, recipe="division", **parameters):
    code = draw(codes | st.sampled_from(["x-cube", "chamon", "haah"]).map(pc.Code.load))
    roots = draw(st.permutations([2, 3, 5]))[: len(code.variables)]
    decoder = pc.compile(
        code,
        recipe,
        **parameters,
        errors=draw(st.sampled_from([*code.sectors, "XZ"])),
        weights=[f"sqrt({root})" for root in roots],
        reflect=draw(st.lists(st.sampled_from(code.variables), unique=True)),
        t0=draw(st.integers(1, 5)),
        n=draw(st.integers(2, 3)),
    )
    return pc.compile(code, decoder, priority=draw(st.permutations(decoder.parameters["priority"])))
