import itertools

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import KNOWN, known_code, sizes
from strategies import codes, sides

import polycodes as pc


def rank(*matrices):
    return np.linalg.matrix_rank(galois.GF2(np.vstack([m.toarray() for m in matrices])))


@pytest.mark.parametrize("name", KNOWN)
def test_known_parameters(name):
    for size, n, k in sizes(name):
        patch = known_code(name).on(size)
        assert (patch.n, patch.k) == (n, k)


def test_index_convention():
    code, shape = pc.Code.load("x-cube"), (3, 4, 5)
    expected = np.zeros((2 * 60, 3 * 60), np.uint8)
    for check, generator in enumerate(code.stabilizer_map.columns[1:]):
        for cell, (u, slot) in itertools.product(np.ndindex(shape), generator.terms):
            row = check * 60 + np.ravel_multi_index(cell, shape)
            expected[
                row, (slot - 3) * 60 + np.ravel_multi_index(np.add(cell, u), shape, "wrap")
            ] = 1
    assert np.array_equal(code.on(shape).check_matrix("X").toarray(), expected)


@given(codes, st.data())
def test_observables_are_a_basis_of_the_logical_operators(code, data):
    patch = code.on(data.draw(sides(code, least=1)))
    everything = patch.check_matrix("XZ")
    stabilizers = np.roll(everything.toarray(), patch.n, axis=1)
    assert patch.k == patch.n - rank(everything)
    for errors in {*code.sectors, "XZ"}:
        checks, observables = patch.check_matrix(errors), patch.observables(errors)
        slots = {"X": slice(patch.n), "Z": slice(patch.n, None), "XZ": slice(None)}[errors]
        assert (
            observables.shape[0]
            == len(errors) * patch.k
            == rank(checks, observables) - rank(checks)
        )
        assert not (observables @ stabilizers[:, slots].T % 2).any()


def test_sizes_bind_to_variables_in_their_order():
    """The Fibonacci code has 8 logical bits at x = 8 and y = 4, and 4 the other way round."""
    code = pc.Code.css(z="1 + x + 1/x + y", variables=["y", "x"])
    assert (code.on("4x8").k, code.on((8, 4)).k) == (8, 4)


@pytest.mark.parametrize(
    "size", [[[0, 6], [3, 3]], "(0,6)(3,3)", "[[0, 6], [3, 3]]", [[3, -3], [3, 3]]]
)
def test_a_twisted_torus(size):
    patch = pc.Code.load("toric").on(size)
    assert (patch.n, patch.k) == (36, 2)
    assert patch == pc.Code.load("toric").on(np.array([[0, 6], [3, 3]]))


def test_terms_that_coincide_cancel():
    patch = pc.Code.load("toric").on(1)
    assert (patch.check_matrix().nnz, patch.k) == (0, 2)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (0, "at least 1"),
        (2.5, "whole number"),
        ((3, 4, 5), "each of the 2 variables, got 3"),
        ([[1, 2], [2, 4]], "independent"),
        ([[1, 2], [3]], "2 coordinates"),
        ("1 2", "cannot read the size"),
        (100_000, "past the limit"),
    ],
)
def test_bad_sizes(size, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.Code.load("toric").on(size)
