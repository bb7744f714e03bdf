import itertools

import networkx
import numpy as np
import pytest
import stim
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from known import parities
from strategies import codes, sides

import polycodes as pc


@given(codes | st.sampled_from(["chamon", "wen-plaquette", "x-cube"]).map(pc.Code.load), st.data())
def test_stim_finds_the_logical_operators_paired(code, data):
    patch = code.on(data.draw(sides(code)))
    xs, zs = patch.stim_logicals()
    assert len(xs) == len(zs) == patch.k
    for (i, a), (j, b) in itertools.combinations(enumerate(xs + zs), 2):
        assert a.commutes(b) == (j != i + patch.k)
    assert all(s.commutes(logical) for s in patch.stim_stabilizers() for logical in xs + zs)


def test_observables_are_paired():
    patch = pc.Code.load("haah").on(4)
    overlaps = (patch.observables("X") @ patch.observables("Z").T).toarray() % 2
    assert np.array_equal(overlaps, np.eye(14))


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("repetition", 9, 9),
        ("toric", (7, 5), 5),
        ("wen-plaquette", [[1, 2], [-2, 1]], 3),
        ("wen-plaquette", [[2, 3], [-3, 2]], 5),
        ("bb-72-12-6", None, 6),
        ("bb-90-8-10", None, 10),
        ("twisted-42-6-6", None, 6),
        ("gross", None, 12),
    ],
)
def test_published_distances(name, size, expected):
    distance = pc.Code.load(name).on(size).distance()
    assert (distance.lower, distance.upper, str(distance)) == (expected, expected, str(expected))


@given(codes, st.data())
def test_distance_agrees_with_trying_every_error(code, data):
    patch, errors = (
        code.on(data.draw(st.tuples(*[st.integers(1, 4)] * len(code.variables)))),
        code.sectors[0],
    )
    slots = patch.n * len(errors)
    assume(slots <= 16 and patch.k)
    every = (np.arange(2**slots)[:, None] >> np.arange(slots) & 1).astype(np.uint8)
    silent = every[~parities(patch.check_matrix(), every).any(axis=1)]
    logical = silent[parities(patch.observables(), silent).any(axis=1)]
    found = patch.distance(errors)
    assert (
        found.lower
        == found.upper
        == logical.reshape(-1, len(errors), patch.n).any(axis=1).sum(axis=1).min()
    )
    assert tuple(np.isin(np.arange(slots), found.slots)) in set(map(tuple, logical))


def test_the_exhaustive_search_beats_a_poor_guess(monkeypatch):
    monkeypatch.setattr("polycodes.codes.distance.bounds._MOST_GUESSED_COLUMNS", 0)
    assert str(pc.Code.load("bb-90-8-10").on().distance()) == "10"


def test_a_bound_is_labelled():
    distance = pc.Code.load("bb-288-12-18").on().distance(work=50_000)
    assert distance.lower <= 18 <= distance.upper
    assert not distance.is_exact
    assert "upper bound" in str(distance)
    assert pc.Code.load("color-666").on(4).distance() is None


def test_galois_and_networkx():
    patch = pc.Code.load("gross").on()
    assert np.linalg.matrix_rank(patch.to_galois()) == (144 - 12) // 2
    graph = patch.tanner_graph()
    assert networkx.is_bipartite(graph)
    assert (graph.degree["check", 0], graph.degree["slot", 0], len(graph)) == (6, 3, 216)


def test_stim_strings():
    assert pc.Code.load("cluster-1d").on(4).stim_stabilizers()[1] == stim.PauliString("ZXZ_")


def test_to_and_from_sympy():
    code, (x, y) = pc.Code.load("toric"), sympy.symbols("x y")
    assert code.sector("X").excitation_map.to_sympy() == sympy.Matrix([[1 + 1 / y, 1 + 1 / x]])
    assert pc.Matrix.parse(code.excitation_map.to_sympy()) == code.excitation_map
    assert pc.Code.from_stabilizer_map(code.stabilizer_map.to_sympy()) == code
    assert pc.Vector.parse(sympy.Matrix([x, 1 / y])).to_sympy() == sympy.Matrix([x, 1 / y])
    basis = pc.compile(code, "division").basis
    assert basis.to_sympy() == sympy.Matrix([[x + 1, y + 1]])
    assert pc.GroebnerBasis.of(basis.to_sympy()).to_sympy() == basis.to_sympy()


def test_latex():
    assert pc.Polynomial.parse("1 + x1/y^2").to_latex() == "1 + y^{-2} x_{1}"
    assert (
        pc.Vector.parse(["a_b", 0], ["a_b"]).to_latex()
        == r"\begin{pmatrix}\mathit{a\_b} \\ 0\end{pmatrix}"
    )
    assert r"g_{1} &= \begin{pmatrix}1 + y" in pc.compile("toric", "division").basis._repr_latex_()
    assert "1 + x^{-1} & 0" in pc.Code.load("toric")._repr_latex_()
