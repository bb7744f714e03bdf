"""The geometry of open patches: regions, added generators, tile codes and `with_boundaries`."""

import itertools
import json
import random
import xml.etree.ElementTree as ET

import galois
import numpy as np
import pytest

import polycodes as pc
from polycodes.codes.boundaries.regions import Region

FIRST_TILE = "1 + x^2*y + x^2*y^2", "y^2 + x*y^2 + x^2"
HEAVY_TILE = "1 + y^3 + x^2*y^2 + x^3", "y + x + x*y + x^3*y^3"
THIRD_TILE = "x + x^2 + y^2", "1 + x^2*y + x^2*y^2"
TORIC = {"variables": ["x", "y"], "generators": [{"X": ["1+x", "1+y"]}, {"Z": ["x+xy", "y+xy"]}]}


def load(tmp_path, boundary):
    (path := tmp_path / "code.json").write_text(json.dumps(TORIC | {"boundary": boundary}))
    return pc.Code.load(path)


def k_by_galois(patch):
    ranks = (np.linalg.matrix_rank(galois.GF2(patch.check_matrix(e).toarray())) for e in "XZ")
    return patch.n - sum(ranks)


def tile_by_hand(f, g, side):
    """The published construction on sets of (x, y, qubit): its X checks and its Z checks."""
    tile = {
        (*u, q) for q, text in enumerate((f, g)) for u in pc.Polynomial.parse(text, "x y").support
    }
    far = max(max(x, y) for x, y, _ in tile)
    mirrored = {(far - x, far - y, 1 - q) for x, y, q in tile}
    fitting, overhanging = range(side - far), range(-far, side)
    checks = [
        [{(x + i, y + j, q) for x, y, q in shape} for i in xs for j in ys]
        for shape, xs, ys in [(tile, fitting, overhanging), (mirrored, overhanging, fitting)]
    ]
    qubits = set.intersection(*(set().union(*each) for each in checks))
    order = sorted(qubits, key=lambda qubit: (qubit[2], qubit[:2]))
    return [[[int(q in c) for q in order] for c in each if c & qubits] for each in checks]


@pytest.mark.parametrize(
    ("tile", "side", "n", "k", "d"),
    [
        (FIRST_TILE, 12, 288, 8, 12),
        (HEAVY_TILE, 12, 288, 18, 13),
        (HEAVY_TILE, 16, 512, 18, None),
        (THIRD_TILE, 6, 72, 8, 4),
        (THIRD_TILE, 8, 128, 8, 6),
        (THIRD_TILE, 12, 288, 8, 12),
        (("1 + x", "1 + y"), 5, 41, 1, 5),
        (("1 + x + y", "1 + x + y"), 12, 288, 2, 2),
    ],
)
def test_tile_codes_have_their_published_parameters(tile, side, n, k, d):
    patch = pc.Code.tile(*tile).on(side)
    assert (patch.n, patch.k, patch.size) == (n, k, [side, side])
    assert d is None or patch.distance(work=400_000).upper == d


@pytest.mark.parametrize(
    "tile",
    [FIRST_TILE, ("x^3 + y + y^2", "y^3 + x + x^2"), ("1 + x^2 + xy", "x + y"), ("xy", "x^2")],
)
def test_tile_codes_are_the_published_construction(tile):
    patch = pc.Code.tile(*tile).on(9)
    assert [patch.check_matrix(e).toarray().tolist() for e in "ZX"] == tile_by_hand(*tile, 9)


def test_the_catalog_holds_the_tile_codes():
    names = "tile-288-8-12", "tile-288-18-13", "tile-128-8-6"
    for name, tile in zip(names, (FIRST_TILE, HEAVY_TILE, THIRD_TILE), strict=True):
        code = pc.Code.load(name)
        assert code == pc.Code.tile(*tile)
        assert name.startswith(f"tile-{code.on().n}-{code.on().k}-")


@pytest.mark.parametrize(
    ("name", "sizes", "qubits", "weights"),
    [
        ("rotated-surface", range(3, 8), lambda d: d * d, {2, 4}),
        ("color-triangle", (5, 7), lambda d: (3 * d * d + 1) // 4, {4, 6}),
    ],
)
def test_the_size_of_a_diagonal_cut_is_its_distance(name, sizes, qubits, weights):
    for d in sizes:
        patch = pc.Code.load(name).on(d)
        assert (patch.n, patch.k, str(patch.distance())) == (qubits(d), 1, str(d))
        assert set(patch.stabilizer_matrix().getnnz(axis=1)) == weights


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("color-triangle", 4, "sides 3, 5, 7"),
        ("rotated-surface", (5, 7), "equal sides"),
        ("tile-288-8-12", 2, "sides 3, 4, 5"),
        ("tile-288-8-12", [[0, 12], [6, 3]], "needs sides"),
        ("rotated-surface", 10**6, "limit"),
    ],
)
def test_a_size_that_a_boundary_is_not_made_for(name, size, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        pc.Code.load(name).on(size)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("x + y < L - 2", lambda x, y: x + y < 3),
        ("2x − 3*y ≥ -Ly+1", lambda x, y: 2 * x - 3 * y >= -4),
        ("1 < x <= 4 and y == Lx", lambda x, y: 1 < x <= 4 and y == 5),
        ("2 x > y + x + 1", lambda x, y: x > y + 1),
    ],
)
def test_a_region_means_what_it_says(text, holds):
    cells = np.array(list(itertools.product(range(6), range(7))))
    found = Region.parse(text, "xy", (1, 2)).holds(cells, (6, 7))
    assert found.tolist() == [holds(*cell) for cell in cells]


@pytest.mark.parametrize(
    ("boundary", "cause"),
    [
        ({"qubits": [["x < L/2"], []]}, "clear a fraction"),
        ({"qubits": [["x = 1 or y = 1"], []]}, "as two faces"),
        ({"qubits": [["x*y < 2"], []]}, "whole multiples"),
        ({"qubits": [["x < 1 2"], []]}, "whole multiples"),
        ({"qubits": [["x <"], []]}, "whole multiples"),
        ({"qubits": [["z < 2"], []]}, "unknown name in a region 'z'"),
        ({"qubits": [["__import__('os') < 2"], []]}, "whole multiples"),
        ({"margin": [1, 2, 3]}, "each of the 2 axes"),
        ({"added": [{"X": ["1", "0"]}]}, "'where' is missing"),
        ({"added": [{"X": ["1", "0"], "Z": ["1", "0"], "where": "x = 0"}]}, "one Pauli"),
        (
            {"added": [{"X": ["1", "0"], "where": "x = 1 and y = 2"}]},
            r"generator 2 in the cell \(1,2\)",
        ),
        ({"qubits": [["x >= 0"], ["x >= 0"]]}, "leaves no qubit"),
    ],
)
def test_a_bad_boundary_names_its_cause(tmp_path, boundary, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        load(tmp_path, boundary).on(5)


def test_added_generators_are_checks_of_the_patch_and_not_of_the_bulk(tmp_path):
    code = load(tmp_path, {"added": [{"X": ["1 + y + y^2", "0"], "where": "x = 0 and y = 1"}]})
    assert (code.on(3).k, code.on(3).check_matrix("Z").shape) == (1, (10, 18))
    assert (code.analyze().anyon_types, len(code.stabilizer_map.columns)) == (4, 2)


@pytest.mark.parametrize(
    ("code", "k", "side", "d"),
    [
        ("toric", 1, 5, 5),
        (pc.Code.two_block("x^5 + x^6", "y^-3 + y^-2"), 1, 5, 5),
        ("color-666", 2, 6, 6),
        ("color-488", 2, 3, 6),
        ("gross", 8, 12, 6),
        (pc.Code.two_block("1 + x + x^-1*y^-2", "1 + y + x*y^-1"), 6, 9, 6),
    ],
)
def test_boundaries_keep_the_published_k(code, k, side, d):
    patch = (pc.Code.load(code) if isinstance(code, str) else code).with_boundaries().on(side)
    assert (patch.k, k_by_galois(patch)) == (k, k)
    assert patch.distance().lower >= d


def test_boundaries_of_random_codes_keep_half_the_anyons_and_a_growing_distance():
    generator, added = random.Random(5), []
    while len(added) < 12:
        f, g = (
            "+".join(f"x^{e // 3 - 1}*y^{e % 3}" for e in generator.sample(range(9), weight))
            for weight in (3, generator.choice([2, 3, 4]))
        )
        code = pc.Code.two_block(f, g, variables="x y")
        if code.is_topological() and (anyons := code.analyze().anyon_types) > 1:
            opened = code.with_boundaries()
            assert {4 ** opened.on(size).k for size in (8, 9, (10, 13), 20)} == {anyons}
            small, large = (opened.on(side).distance(work=30_000) for side in (8, 20))
            assert small.upper < large.upper
            assert large.lower >= 4
            added.append(opened.describe_boundary())
    assert any("<= x <=" in text or "<= y <=" in text for text in added)
    assert any("at x = " in text and "and y = " in text for text in added)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (pc.Code.load("haah"), "is in x, y, z"),
        (pc.Code.load("wen-plaquette"), "is non-css"),
        (pc.Code.load("surface"), "already"),
        (pc.Code.two_block("1 + x + y", "1 + x + y"), "local logical operator"),
        (pc.Code.two_block("1 + x^40", "1 + y"), "past the limit"),
    ],
)
def test_boundaries_are_refused_with_the_reason(code, cause):
    with pytest.raises(pc.PolycodesError, match=cause):
        code.with_boundaries()


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_the_flag_shows_and_saves_what_was_added(cli, tmp_path, suffix):
    path = tmp_path / f"open.{suffix}"
    shown = cli("info", "gross", "--with-boundaries", "--size", 12, "-o", path).out
    code = pc.Code.load(path)
    assert code == pc.Code.load("gross").with_boundaries()
    assert "k = 8" in shown
    added = [line for line in code.describe_boundary().splitlines() if line.startswith("added")]
    assert added
    assert all(line.partition(": ")[2] in shown for line in added)


def test_logical_operators_pictures_and_stim_on_a_completed_patch():
    patch = pc.Code.load("gross").with_boundaries().on(9)
    xs, zs = patch.stim_logicals()
    assert all(s.commutes(each) for s in patch.stim_stabilizers() for each in xs + zs)
    assert [[not x.commutes(z) for z in zs] for x in xs] == np.eye(8, dtype=bool).tolist()
    model = pc.stim_circuit(patch, p=0.01, errors="Z").detector_error_model()
    assert model.num_detectors == 10 * patch.check_matrix("Z").shape[0]
    paths = ET.fromstring(pc.picture(patch).svg).iter("{http://www.w3.org/2000/svg}path")
    squares = [each.get("d").count("z") for each in paths][1::2]
    assert (sum(squares[:2]), sum(squares[2:])) == (patch.n, patch.stabilizer_matrix().shape[0])
