"""The search for codes, against published tables and against building every code."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import codes
from test_distance import PUBLISHED

import polycodes as pc
from polycodes.algebra import univariate
from polycodes.codes import tori
from polycodes.codes.search import tiles
from polycodes.codes.search.candidates import Space

SIX = [row for row in PUBLISHED if (row["f"] + row["g"]).count("+") == 4]


def best(found):
    return {each.k: each.d for each in found}


@given(codes, st.integers(1, 15))
def test_the_algebra_says_where_k_is_positive(code, cells):
    every = list(itertools.islice(tori.tori(cells, len(code.variables)), 0, None, 3))[:12]
    assert [tori.encodes(code.stabilizer_map, t) for t in every] == [
        code.on(torus).k > 0 for torus in every
    ]


def test_every_torus_is_listed_once():
    # The number of sublattices of Z² of index n is the sum of its divisors.
    assert [len(set(tori.tori(n, 2))) for n in (1, 6, 12)] == [1, 12, 28]
    assert tori.count_tori(4, 3) == len(set(tori.tori(4, 3))) == 35
    found = {patch.lattice: patch.k for patch in pc.Code.load("gross").encoding_patches(144)}
    assert found[pc.Torus.parse("12x6", 2)] == 12
    assert min(found.values()) > 0


@pytest.mark.parametrize("order", [1, 3, 7, 9, 15, 21, 45, 63, 73, 105])
def test_a_root_of_unity_has_its_order(order):
    powers = univariate.powers_of_a_root(order)
    assert len(set(powers)) == order
    assert max(powers).bit_length() == next(m for m in range(1, 200) if 2**m % order == 1 % order)


@pytest.mark.parametrize("cells", [6, 7, 9, pytest.param(12, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_nothing_better_is_passed_over(cells):
    """Every connected pair of trinomials on every group is built."""
    from scipy.sparse.csgraph import connected_components

    expected = {}
    for sides in (box for box in tori.boxes(cells, 2) if box[1] % box[0] == 0):
        terms = [f"x^{i}*y^{j}" for i, j in itertools.product(*map(range, sides))][1:]
        blocks = [f"1 + {a} + {b}" for a, b in itertools.combinations(terms, 2)]
        for f, g in itertools.combinations_with_replacement(blocks, 2):
            patch = pc.Code.two_block(f, g, variables=("x", "y")).on(sides)
            checks = patch.check_matrix().astype(int)
            if patch.k and connected_components(checks @ checks.T)[0] == 1:
                expected[patch.k] = max(expected.get(patch.k, 0), patch.distance("X").upper)
    assert best(pc.search(n=2 * cells, seed=1)) == expected


@pytest.mark.parametrize(
    "sizes", [range(80), pytest.param(range(80, 161), marks=pytest.mark.slow)], ids=str
)
def test_every_published_code_of_weight_six_is_met(sizes):
    rows = [row for row in SIX if row["n"] in sizes]
    found = pc.search(n={row["n"] for row in rows}, weight=6, seed=1)
    assert all(each.is_exact for each in found)
    for row in rows:
        assert any(e.n == row["n"] and e.k >= row["k"] and e.d >= row["d"] for e in found), row


@pytest.mark.parametrize(
    ("options", "weight"),
    [
        ({"n": 42, "variables": 1}, 6),
        ({"n": 54, "variables": 3}, 6),
        ({"n": 40, "weight": 8, "candidates": 300}, 8),
        ({"n": 36, "weight": 5}, 5),
        ({"n": 48, "weight": (2, 4)}, 6),
        ({"n": 72, "reach": 2}, 6),
        ({"n": 24, "reach": 1, "variables": 3}, 6),
        ({"n": 50, "family": "tile", "candidates": 300}, 6),
    ],
)
def test_a_find_is_what_it_says(options, weight):
    found = pc.search(seed=3, **options)
    assert found
    for each in found:
        patch = each.code.on(each.size)
        assert (patch.n, patch.k, str(patch.distance())) == (options["n"], each.k, str(each.d))
        assert patch.check_matrix().getnnz(axis=1).max() == weight
        assert len(each.code.variables) == options.get("variables", 2)
        for block in list(each.code.stabilizer_map.columns[0])[:2]:
            assert np.ptp(list(block.support), axis=0).max() <= options.get("reach", 100)
    assert [each.code for each in pc.search(seed=3, **options)] == [each.code for each in found]


def test_a_tile_is_screened_as_the_code_that_it_becomes():
    space = Space("tile", (3, 3), 2, None, 20)
    for tile in tiles.candidates(72, space, np.random.default_rng(0)):
        patch = tile.patch()
        for errors, (checks, _) in zip("ZX", tile.sectors(), strict=True):
            ours, theirs = (
                {row.tobytes() for row in each if row.any()}
                for each in (checks, patch.check_matrix(errors).toarray() > 0)
            )
            assert ours == theirs


def test_the_published_tile_code_is_met():
    assert best(pc.search(n=128, family="tile", seed=1))[8] >= 6


def test_it_resumes_and_saves(tmp_path, monkeypatch):
    out, folder = tmp_path / "search.json", tmp_path / "codes"
    first = pc.search(n=[30, 42], out=out)
    monkeypatch.setattr("polycodes.codes.search.screening.Job.run", None)
    folder.mkdir()
    (folder / "42-6-6.toml").write_text("someone's notes")
    for _ in range(2):
        assert pc.search(n=[30, 42], out=out, folder=folder) == first
    assert len(list(folder.iterdir())) == len(first) + 1
    assert (folder / "42-6-6.toml").read_text() == "someone's notes"
    saved = pc.Code.load(folder / "42-6-6_2.toml").on()
    assert (saved.n, saved.k, str(saved.distance())) == (42, 6, "6")
    with pytest.raises(pc.PolycodesError, match="another search, with weights"):
        pc.search(n=30, weight=8, out=out)
    document = json.loads(out.read_text())
    document["finished"][0]["codes"][0]["slots"].pop()
    out.write_text(json.dumps(document))
    with pytest.raises(pc.PolycodesError, match="no logical error"):
        pc.search(n=30, out=out)


def test_a_proof_that_runs_out_of_time_says_so():
    found = pc.search(n=156, seed=1, seconds=1e-6, candidates=50)
    assert not any(each.is_exact for each in found)
    assert "≤" in repr(found[0])


@pytest.mark.slow
def test_ranking():
    found = pc.search(n=42, seed=1, circuits=True, p=0.03, shots=2000)
    rates = [1 - (1 - each.stats.failure_rate) ** (1 / each.k) for each in found]
    assert rates == sorted(rates)
    assert rates[0] < rates[-1] / 2
    assert all(0 < each.circuit_distance.upper <= each.d for each in found)


@pytest.mark.slow
def test_a_cluster_finds_the_same():
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        assert pc.search(n=[30, 42], seed=1, client=client) == pc.search(n=[30, 42], seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 45}, "is even"),
        ({"n": 10**9}, "at most"),
        ({"n": 40, "family": "tile"}, "twice a square"),
        ({"n": 50, "family": "tile", "variables": 3}, "two variables"),
        ({"n": 40, "weight": 3}, "at least 4"),
        ({"n": 40, "shots": 5}, "needs p"),
        ({"n": 40, "family": "bicycle"}, "unknown family"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.search(**options)


def test_the_command(cli, tmp_path):
    plot = tmp_path / "found.png"
    found = cli("search", "--n", "36:42", "--seed", "1", "--json", "--plot", str(plot)).json
    assert (42, 6, 6, True) in [(e["n"], e["k"], e["d"], e["exact"]) for e in found]
    assert plot.stat().st_size
    assert "No code" in cli("search", "--n", "2,4,10").out
    assert "n = 6, k = 4" in cli("info", "color-666", "--tori", "2:12").out


def test_more_time_proves_what_was_left_open(tmp_path):
    options = {"n": 90, "seed": 1, "out": tmp_path / "search.json"}
    hasty = pc.search(seconds=1e-6, **options)
    assert not hasty[0].is_exact
    assert "at-most" in hasty[0].code.name
    assert pc.search(seconds=60, **options) == pc.search(n=90, seed=1)
