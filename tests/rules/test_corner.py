import dataclasses

import numpy as np
import pytest
from grids import Grid, grids
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from oracles.corner import ScalarCorner
from stepping import both_back_ends, lit

import polycodes as pc
from polycodes.automaton.bits import Role
from polycodes.decoding.placement import Placement
from polycodes.faults.model import without_rates
from polycodes.machine_code.splitmix import visited_cell

clocks = st.fixed_dictionaries(
    {
        "q": st.integers(1, 4),
        "timing": st.sampled_from(["numerics", "proof"]),
        "splitting_period": st.integers(2, 7),
    }
)


def follows_the_paper(grid, recipe, parameters, steps, order):
    decoder = pc.compile(grid.code, recipe, errors=grid.errors, **parameters)
    syndromes = np.random.default_rng(steps).random((3, len(grid.checks))) < [[0.1], [0.2], [0.5]]
    rule, states = both_back_ends(decoder, grid.patch, syndromes, steps)
    for shot, syndrome in enumerate(syndromes):
        scalar = ScalarCorner(grid.lattice, parameters, grid.defects(syndrome))
        for time, state in enumerate(states[:, shot]):
            found = grid.sorted_out(dict.fromkeys(lit(state, rule, grid.patch.torus)), 0)
            assert found == (scalar.defects, scalar.messages, scalar.edges)
            scalar.step(order(time))


@settings(max_examples=80)
@given(grids, clocks)
def test_synchronous_rules_follow_the_paper(grid, parameters):
    follows_the_paper(grid, "corner", parameters, 20, lambda time: None)


@settings(max_examples=25)
@given(grids, clocks, st.integers(0, 2))
def test_the_asynchronous_rule_follows_the_paper(grid, parameters, seed):
    torus = grid.patch.torus

    def order(time):
        visits = np.arange(time * torus.cells, (time + 1) * torus.cells, dtype=np.uint64)
        cells = torus.coordinates[visited_cell(np.full(1, seed, np.uint64), visits, torus.cells)]
        return [site for site in map(grid.site, cells.tolist()) if site in grid.lattice.sites]

    follows_the_paper(grid, "corner-async", parameters | {"order_seed": seed}, 7, order)


def test_visits_are_uniform():
    from scipy.stats import chisquare

    cells = visited_cell(np.zeros(1, np.uint64), np.arange(100_000, dtype=np.uint64), 30)
    assert chisquare(np.bincount((cells[::2] * 30 + cells[1::2]).astype(int))).pvalue > 1e-3


@pytest.mark.parametrize("name", ["surface", "repetition-open"])
@pytest.mark.parametrize("size", [2, 5, 6])
def test_the_size_of_an_open_code_is_its_distance(name, size):
    patch = pc.Code.load(name).on(size)
    assert patch.n == (size if name == "repetition-open" else size**2 + (size - 1) ** 2)
    assert (patch.k, str(patch.distance())) == (1, str(size))


def test_bad_boundaries(tmp_path):
    text = pc.files.shipped("catalog")["surface"].read_text()
    for old, new, message in [
        ('[["first x"], ["last y"]]', "[[], []]", "do not commute once the boundary"),
        ('"first x", ', '"frist x", ', "did you mean 'first x'"),
        ("qubits = [[], ", "qubits = [", "each of the 2 qubits"),
    ]:
        (tmp_path / "open.toml").write_text(text.replace(old, new))
        with pytest.raises(pc.PolycodesError, match=message):
            pc.Code.load(tmp_path / "open.toml").on(4)
    with pytest.raises(pc.PolycodesError, match="needs sides"):
        pc.Code.load("surface").on([[3, 1], [0, 4]])


@pytest.mark.parametrize("errors", ["X", "Z", "XZ"])
@pytest.mark.parametrize("recipe", ["corner", "corner-async", "corner-streaming"])
def test_the_toric_code_is_recognised_in_disguise(recipe, errors):
    code = pc.Code.two_block("b^2 (1 + 1/a)", "a + ab", variables=["b", "a"])
    patch = code.on([[7, 2], [-1, 8]])
    flips = pc.sample_errors(patch, p=0.02, shots=300, seed=1, errors=errors)
    syndromes = parities(patch.check_matrix(errors), flips)
    result = pc.compile(code, recipe, errors=errors).on(patch).decode_batch(syndromes)
    explained = parities(patch.check_matrix(errors), result.corrections) == syndromes
    assert np.array_equal(explained.all(axis=1), result.converged)
    assert result.converged.mean() > 0.85


@pytest.mark.parametrize("name", ["haah", "color-666", "toric-3d", "wen-plaquette", "ising-2d"])
def test_other_codes_are_pointed_to_division(name):
    with pytest.raises(pc.PolycodesError, match="the recipes 'division' and"):
        pc.compile(name, "corner", errors=pc.Code.load(name).sectors[-1])


def erosion_times(grid, recipe, corner, width):
    """The most steps until the defects, and then the messages too, of one cluster are gone."""
    patch, generator = grid.patch, np.random.default_rng(width)
    checks = patch.check_matrix(grid.errors)
    sites = np.array(grid.checks)
    inside = ((corner <= sites) & (sites < np.add(corner, width))).all(axis=1)
    slots = np.flatnonzero((checks[~inside].getnnz(axis=0) == 0) & (checks.getnnz(axis=0) > 0))
    errors = np.zeros((64, patch.n), np.uint8)
    errors[:, slots] = generator.random((64, len(slots))) < generator.random((64, 1))

    rule = pc.compile(grid.code, recipe, errors=grid.errors).on(patch).rule
    times = []
    for roles in [Role.DEFECT], [Role.DEFECT, Role.MESSAGE]:
        watched = dataclasses.replace(
            rule, pending=tuple(c for c in rule.channels if c.role in roles)
        )
        decoder = pc.PatchDecoder(
            Placement(
                patch, without_rates(patch.sector(grid.errors), False), pc.Time(), watched, 10_000
            )
        )
        result = decoder.decode_batch(parities(checks, errors))
        assert result.converged.all()
        assert not parities(patch.observables(grid.errors), errors ^ result.corrections).any()
        times.append(result.steps.max())
    return times


@pytest.mark.parametrize("recipe", ["corner", "corner-proven"])
@pytest.mark.parametrize(
    ("name", "place"),
    [("repetition", "bulk"), ("toric", "bulk")]
    + [(n, place) for n in ("repetition-open", "surface") for place in ("left", "cut", "right")],
)
@pytest.mark.slow
def test_single_clusters_erode_in_linear_time(recipe, name, place):
    """Every width meets the same bounds, in steps for each cell of width."""
    grid = Grid(name, "X", (120, 120))
    length = grid.lattice.shape[0]
    for width in (2, 4, 8):
        x = {"bulk": 20, "left": 0, "cut": length // 2 - width // 2, "right": length - width}[place]
        defects, messages = erosion_times(grid, recipe, (x, 40)[: len(grid.axes)], width)
        assert 0 < defects <= messages
        assert defects <= 25 * width
        assert messages <= 80 * width


@pytest.mark.parametrize(
    ("size", "expected"),
    [(16, [0.0119, 0.0527, 0.155, 0.329]), (32, [0.0008, 0.0170, 0.124, 0.428])],
)
def test_failure_rates_match_an_independent_simulation(size, expected):
    for p, rate in zip([0.04, 0.05, 0.06, 0.07], expected, strict=True):
        stats = pc.sample("toric", "corner", size=size, p=p, shots=20_000, seed=1)
        assert stats.failure_rate == pytest.approx(
            rate, abs=3 * (2 * rate * (1 - rate) / 20_000) ** 0.5
        )


@pytest.mark.parametrize("recipe", ["corner", "corner-proven"])
@pytest.mark.parametrize("errors", "XZ")
def test_surface_code_failures_fall_with_size(recipe, errors):
    small, large = (
        pc.sample("surface", recipe, size=size, p=0.002, shots=200_000, seed=1, errors=errors)
        for size in (5, 15)
    )
    assert large.failures < small.failures / 2


@pytest.mark.parametrize("recipe", ["corner", "corner-async"])
def test_copies_crossing_reaches_the_rule(recipe):
    patch = pc.Code.load("surface").on(7)
    syndromes = pc.sample_errors(patch, p=0.08, shots=2000, seed=1) @ patch.check_matrix().T % 2
    plain, crossing = (
        pc.compile("surface", recipe, copies_crossing=value).on(patch).decode_batch(syndromes)
        for value in (False, True)
    )
    assert (plain.steps != crossing.steps).any()
