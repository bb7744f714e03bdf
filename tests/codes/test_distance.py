"""Exact distances, against trying every error, published values and Stim."""

import _thread
import itertools
import json
import threading
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from strategies import codes

import polycodes as pc
from polycodes.codes.distance import symmetry
from polycodes.codes.distance.effort import Effort
from polycodes.codes.distance.graph import TannerGraph
from polycodes.codes.distance.growth import Growth
from polycodes.codes.distance.of_code import require_logical
from polycodes.codes.distance.relaxation import relaxed_bounds

PUBLISHED = json.loads((Path(__file__).parents[1] / "data/published_distances.json").read_text())


def as_integers(matrix):
    return [sum(int(bit) << i for i, bit in enumerate(column)) for column in matrix.toarray().T]


def lightest_by_brute_force(checks, observables, most):
    """The least weight of a logical error and how many have it, by meeting in the middle."""
    columns = list(zip(as_integers(checks), as_integers(observables), strict=True))
    sums = [{0: [((), 0)]}]
    for weight in range(1, most + 1):
        if len(sums) <= (weight + 1) // 2:
            sums.append({})
            for lit, entries in sums[-2].items():
                for chosen, flips in entries:
                    for j in range(chosen[-1] + 1 if chosen else 0, len(columns)):
                        entry = (*chosen, j), flips ^ columns[j][1]
                        sums[-1].setdefault(lit ^ columns[j][0], []).append(entry)
        count = sum(
            ours != theirs and (not first or first[-1] < second[0])
            for lit, entries in sums[weight // 2].items()
            for first, ours in entries
            for second, theirs in sums[(weight + 1) // 2].get(lit, ())
        )
        if count:
            return weight, count
    return None, None


def with_y_errors(matrix, n):
    dense = matrix.toarray()
    return csr_matrix(np.hstack([dense, dense[:, :n] ^ dense[:, n:]]))


def assert_as_brute_force(patch, errors):
    matrices = patch.check_matrix(errors), patch.observables(errors)
    if errors == "XZ":
        matrices = [with_y_errors(each, patch.n) for each in matrices]
    found, counted = patch.distance(errors, exact=True), patch.distance(errors, count=True)
    assert (found.lower, found.upper, counted.upper) == (found.upper,) * 3
    assert lightest_by_brute_force(*matrices, found.upper) == (found.upper, counted.count)


@given(codes, st.data())
def test_small_codes_of_every_kind(code, data):
    count = len(code.variables)
    sides = data.draw(st.tuples(*[st.integers(1, 6 - count)] * count))
    twist = data.draw(st.integers(0, 3))
    vectors = np.diag(sides) + twist * np.eye(count, k=1, dtype=int)
    patch = code.on(vectors.tolist())
    assume(patch.k and patch.n <= 32 and patch.distance().upper <= 8)
    assert_as_brute_force(patch, data.draw(st.sampled_from([*code.sectors, "XZ"])))


@pytest.mark.parametrize("seed", range(12))
def test_random_two_block_codes(seed):
    """They have many symmetries and stabilizers, by which the search is cut short."""
    generator = np.random.default_rng(seed)
    found = pc.search(n=int(generator.choice([30, 36, 42, 48, 54, 56])), seed=seed, candidates=3)
    for each in found:
        assert_as_brute_force(each.code.on(), "XZ"[seed % 2])


@pytest.mark.parametrize(
    ("name", "size", "errors"),
    [
        ("rotated-surface", 5, "X"),
        ("rotated-surface", 3, "XZ"),
        ("surface", 4, "Z"),
        ("color-triangle", 7, "X"),
        ("tile-128-8-6", 6, "Z"),
        ("wen-plaquette", [[2, 3], [-3, 2]], "XZ"),
        ("chamon", 3, "XZ"),
        ("haah", 2, "X"),
        ("x-cube", 3, "X"),
        ("repetition", 7, "X"),
    ],
)
def test_open_patches_and_other_codes(name, size, errors):
    assert_as_brute_force(pc.Code.load(name).on(size), errors)


@st.composite
def rings(draw):
    """Random columns and their shifts on a ring of cells, in several layers."""
    cells, layers = draw(st.integers(1, 5)), draw(st.integers(1, 3))
    kinds = draw(st.integers(1, 3))
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    columns = []
    for _ in range(draw(st.integers(2, 6))):
        shape = np.zeros((layers + 1, kinds, cells), np.uint8)
        shape[:2] = generator.random((2, kinds, cells)) < 1.5 / kinds / cells
        flips = generator.random(2) < 0.3
        for layer, cell in itertools.product(range(layers), range(cells)):
            columns.append([*np.roll(shape, (layer, cell), (0, 2)).ravel(), *flips])
    matrix = csr_matrix(np.array(columns, np.uint8).T)
    return matrix[:-2], matrix[-2:], kinds * cells


@given(rings())
@settings(max_examples=300)
def test_relaxations_never_overshoot(problem):
    checks, observables, period = problem
    is_lit = checks.getnnz(axis=1) > 0
    places = np.flatnonzero(is_lit) % period
    sums = [np.where(places > 0, np.arange(len(places)), -1), np.where(places > 0, places, -1)]
    graph = TannerGraph.of(checks, observables)
    bounds = relaxed_bounds(graph, [each.tolist() for each in sums])
    expected = lightest_by_brute_force(checks, observables, 6)[0]
    if bounds is None or bounds.upper_after(Effort()) > 6:
        assert expected is None
    else:
        assert (bounds.lower, bounds.upper) == (expected, expected)
        require_logical(checks, observables, graph.original(bounds.witness))


@pytest.mark.parametrize(
    "columns",
    [
        pytest.param(
            [((0,), 1), ((2,), 0), ((0, 2), 0), ((1, 3), 0)], id="a wrong outcome joins two rounds"
        ),
        pytest.param([((0, 1), 1), ((2, 3), 0), ((0,), 0), ((1,), 0)], id="a hook is split"),
    ],
)
def test_relaxations_that_fall_short_by_one(columns):
    """Checks 2 and 3 are 0 and 1 a round later. A chain of four faults is met first."""
    chain = [((4,), 1), ((4, 5), 0), ((5, 6), 0), ((6,), 0)]
    graph = TannerGraph.of_columns(chain + columns)
    bounds = relaxed_bounds(graph, [[0, 1, 0, 1, 2, 3, 4]])
    assert (bounds.upper, bounds.upper_after(Effort()), bounds.lower) == (4, 3, 3)


@pytest.mark.parametrize(
    ("name", "size", "noise", "errors", "rounds"),
    [
        ("toric", 3, "circuit", "X", 2),
        ("toric", 4, "phenomenological", "Z", 2),
        ("rotated-surface", 3, "si1000", "XZ", 2),
        ("color-triangle", 5, "circuit", "Z", 2),
        ("color-666", 3, "circuit", "X", 3),
        ("wen-plaquette", 3, "circuit", "XZ", 2),
        ("twisted-42-6-6", None, "circuit", "X", 1),
    ],
)
def test_fault_models(name, size, noise, errors, rounds):
    model = pc.FaultModel.from_code(name, p=0.001, noise=noise, errors=errors, size=size)
    finite = model.on(size, rounds=rounds)
    found, counted = finite.distance(exact=True), finite.distance(count=True)
    expected = lightest_by_brute_force(finite.check_matrix, finite.observables, found.upper)
    assert (found.lower, counted.count) == expected
    assert len(found.faults) == found.upper
    assert pc.circuit_distance(finite.to_dem(), exact=True).upper == found.upper


def stims(task, distance):
    noise = {"after_clifford_depolarization": 0.001, "before_measure_flip_probability": 0.001}
    return stim.Circuit.generated(task, distance=distance, rounds=distance, **noise)


@pytest.mark.parametrize(
    ("task", "distance", "expected"),
    [
        ("color_code:memory_xyz", 3, 2),
        ("color_code:memory_xyz", 5, 3),
        ("color_code:memory_xyz", 7, 4),
        ("surface_code:rotated_memory_x", 7, 7),
        ("repetition_code:memory", 9, 9),
    ],
)
def test_stims_circuits(task, distance, expected):
    circuit = stims(task, distance)
    found = pc.circuit_distance(circuit, exact=True)
    assert (found.lower, found.upper) == (expected, expected)
    errors = [each for each in circuit.detector_error_model().flattened() if each.type == "error"]
    targets = set()
    for slot in found.slots:
        targets ^= set(map(str, errors[slot].targets_copy()))
    assert targets == {"L0"}
    assert all("TICKs" in fault for fault in found.faults)


def test_detectors_without_coordinates():
    dem = stims("color_code:memory_xyz", 5).detector_error_model().flattened()
    bare = stim.DetectorErrorModel("\n".join(str(each) for each in dem if each.type == "error"))
    assert str(pc.circuit_distance(bare, exact=True)) == "3"
    assert pc.circuit_distance(stim.DetectorErrorModel("error(0.1) D0 L0")) is None


@pytest.mark.parametrize(
    ("name", "size", "code_distance", "expected"),
    [("color-triangle", 3, 3, 2), ("color-triangle", 7, 7, 4), ("color-666", 6, 8, 6)],
)
def test_what_the_hooks_of_colour_codes_cost(name, size, code_distance, expected):
    cycle = pc.syndrome_cycle(pc.Code.load(name).on(size))
    assert (str(cycle.code_distance), str(cycle.distance)) == (str(code_distance), str(expected))


def bravyis(a, b, size):
    """The schedule of arXiv:2308.07915, for the terms of the two polynomials in this order."""
    code = pc.Code.two_block(" + ".join(a), " + ".join(b))
    xs = [f"{term} on {qubit}" for qubit, terms in enumerate((a, b)) for term in terms]
    zs = [f"1/({term}) on {qubit}" for qubit, terms in enumerate((b, a)) for term in terms]
    document = pc.codes.code.to_document(code) | {"size": size}
    document["schedule"] = [
        ["-", *(xs[i] for i in (1, 4, 3, 5, 0, 2))],
        [*(zs[i] for i in (3, 5, 0, 1, 2, 4)), "-"],
    ]
    return pc.codes.code.from_document(document)


GROSS = ("x^3", "y", "y^2"), ("y^3", "x", "x^2")


@pytest.mark.parametrize(
    ("polynomials", "size", "rounds", "expected"),
    [
        (GROSS, [6, 6], 6, 6),
        ((("x^9", "y", "y^2"), ("1", "x^2", "x^7")), [15, 3], 10, 8),
        pytest.param(GROSS, [9, 6], 10, 8, marks=pytest.mark.slow),
        pytest.param(GROSS, [12, 6], 12, 10, marks=pytest.mark.slow),
    ],
)
def test_published_circuit_distances(polynomials, size, rounds, expected):
    model = pc.FaultModel.from_code(bravyis(*polynomials, size), p=0.001, noise="circuit")
    assert str(model.on(rounds=rounds).distance(exact=True)) == str(expected)


@pytest.mark.slow
def test_the_schedule_that_is_found_for_the_gross_code():
    patch = pc.Code.two_block(*map(" + ".join, GROSS)).on((12, 6))
    cycle = pc.syndrome_cycle(patch, exact=True)
    assert (cycle.depth, str(cycle.distance)) == (7, "10")


@pytest.mark.parametrize(
    "sizes", [range(130), pytest.param(range(130, 400), marks=pytest.mark.slow)], ids=str
)
def test_every_distance_that_was_published_as_exact(sizes):
    rows = [row for row in PUBLISHED if row["exact"] and row["n"] in sizes]
    assert len(rows) > 30
    for row in rows:
        patch = pc.Code.two_block(row["f"], row["g"], variables=("x", "y")).on(row["size"])
        assert (patch.k, str(patch.distance(exact=True))) == (row["k"], str(row["d"])), row


@pytest.mark.parametrize(("name", "count"), [("bb-72-12-6", 84), ("gross", 1884)])
def test_published_counts(name, count):
    patch = pc.Code.load(name).on()
    assert patch.distance("X", count=True).count == count
    assert patch.distance(count=True).count == 2 * count


def test_threads_change_nothing():
    patch = pc.Code.load("bb-288-12-18").on()
    graph = TannerGraph.of(patch.check_matrix(), patch.observables())
    growth = Growth(graph, symmetry.group_of(graph))
    found = [growth.logicals(18, Effort(workers=count))[0] for count in (1, 3, 4)]
    assert found == [found[0]] * 3
    assert not growth.logicals(16, Effort(workers=3))


def test_only_true_symmetries_are_used():
    patch = pc.Code.load("toric").on(4)
    graph = TannerGraph.of(patch.check_matrix(), patch.observables())
    assert len(symmetry.group_of(graph).elements) + 1 >= 2 * 16
    # With one observable of the two, a quarter turn takes a logical error to a harmless one.
    graph = TannerGraph.of(patch.check_matrix(), patch.observables()[:1])
    assert len(set(symmetry.group_of(graph).orbits.tolist())) == 2
    assert not symmetry.is_isomorphism(graph, graph, [1, 0, *range(2, 32)])


def test_a_wrong_witness_is_caught():
    patch = pc.Code.load("toric").on(4)
    matrices, slots = (patch.check_matrix(), patch.observables()), patch.distance("X").slots
    stabilizer = tuple(patch.check_matrix("Z")[0].indices)
    for wrong in slots[1:], stabilizer:
        with pytest.raises(RuntimeError, match="no logical error"):
            require_logical(*matrices, wrong)


def test_the_bounds_are_reported_as_they_close():
    reports = []
    pc.Code.load("gross").on().distance(exact=True, report=reports.append)
    lowers, uppers = [each.lower for each in reports], [each.upper for each in reports]
    assert (lowers, uppers) == (sorted(lowers), sorted(uppers, reverse=True))
    assert (lowers[0], lowers[-1], uppers[-1]) == (1, 12, 12)


def test_a_time_limit_and_ctrl_c_give_the_bounds_so_far():
    patch = pc.Code.load("haah").on(7)
    found = patch.distance(exact=True, seconds=0.2)
    assert not found.is_exact

    def interrupt_soon(bounds):
        if bounds.lower == 14 and not timers:
            timers.append(threading.Timer(0.2, _thread.interrupt_main))
            timers[0].start()

    timers = []
    assert 14 <= patch.distance(exact=True, report=interrupt_soon).lower < found.upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exact": True, "work": 10}, "no limit on work"),
        ({"workers": 2}, "workers is for exact"),
        ({"exact": "yes"}, "true or false"),
        ({"seconds": 0}, "positive"),
        ({"report": True}, "must be a function"),
    ],
)
def test_options_are_used_or_refused(options, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.Code.load("gross").on().distance(**options)


def test_info_proves_counts_and_reads_circuits(cli, tmp_path):
    out = cli("info", "bb-72-12-6", "--count").out
    assert out.index("n = 72") < out.index("distance") < out.index("168")
    stims("color_code:memory_xyz", 3).to_file(path := tmp_path / "colour.stim")
    assert cli("info", str(path), "--exact", "--json").json["distance"]["upper"] == 2
    out = cli("info", "color-triangle", "--size", "7", "--circuit").out
    assert "cost 3 of the code's distance, which is 7" in out


def test_a_count_does_not_depend_on_how_the_circuit_is_written():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=7, after_clifford_depolarization=0.001
    )
    forms = circuit, circuit.flattened(), circuit.detector_error_model(decompose_errors=True)
    finite = pc.FaultModel.from_dem(circuit, sectors="both").on()
    counts = {pc.circuit_distance(each, count=True).count for each in forms}
    assert counts == {finite.distance(count=True).count}


def test_a_time_limit_asks_for_an_exact_search():
    assert pc.Code.load("toric").on(101).distance("X", seconds=600).is_exact


def test_only_mirrored_sectors_are_searched_once():
    assert pc.Code.load("gross").stabilizers.is_mirrored
    patch = pc.Code.load("toric-3d").on(3)
    assert sorted(patch.distance(errors).upper for errors in "XZ") == [3, 9]
    assert patch.distance().upper == 3
    assert not patch.code.stabilizers.is_mirrored
