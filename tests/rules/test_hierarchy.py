import itertools
import re
from collections import Counter, defaultdict

import networkx
import numpy as np
import pytest
from grids import LAYOUTS, Grid
from hypothesis import given, settings
from hypothesis import strategies as st
from known import parities
from oracles.hierarchy import ScalarHierarchy
from stepping import both_back_ends, lit, with_timers

import polycodes as pc

RECIPE = "corner-hierarchical"
NOISY = {"noise": "phenomenological", "seed": 1}


def sorted_out(grid, timers, n):
    """{(channel, cell): timer} as the oracle's sets and dictionaries, by slice."""
    found = defaultdict(dict)
    for (name, cell), timer in timers.items():
        if match := re.fullmatch(r"(defect|message|edge|promoted)([\d.]+)(?:/0)?@(\d)", name):
            kind, label, k = match[1], match[2], int(match[3])
            site = grid.site([c // n**k for c in cell])
            if kind == "message":
                site = tuple(map(int, label[2:])), site
            elif kind == "edge":
                # Beyond the last site lies the boundary, where the torus closes up.
                last = grid.patch.size[grid.axes[0]] // n**k - 1
                site = ((last, *site[1:]) if site[0] < 0 else site), int(label)
            elif kind == "promoted":
                site = site, tuple(int(label.split(".")[axis]) for axis in grid.axes)
            found[kind, k][site] = timer
    return found


@settings(max_examples=12)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from([(2, 3, (12, 8)), (2, 2, (6, 10)), (3, 2, (9, 12)), (4, 2, (12, 12))]),
    st.fixed_dictionaries(
        {
            "t0": st.integers(1, 4),
            "q": st.integers(1, 3),
            "timing": st.sampled_from(["proof", "numerics"]),
        }
    ),
)
def test_the_hierarchy_follows_the_paper(sector, geometry, parameters):
    n, count, sides = geometry
    grid, parameters = (
        Grid(*sector, sides),
        parameters | {"n": n, "K": count, "splitting_period": 3},
    )
    decoder = pc.compile(grid.code, RECIPE, errors=grid.errors, substeps=0, **parameters)
    events = np.random.default_rng(n).random((1, 14, len(grid.checks))) < 0.08
    rule, states = both_back_ends(decoder, grid.patch, events, 60)
    scalar = ScalarHierarchy(grid.lattice, parameters, grid.first)

    def duration(name):
        return parameters["t0"] if not name.endswith(f"@{count - 1}") else 1

    for time, state in enumerate(states[:, 0]):
        found = sorted_out(grid, with_timers(lit(state, rule, grid.patch.torus), duration), n)
        for k in range(count):
            assert (found["defect", k], found["message", k]) == (
                scalar.defects[k],
                scalar.messages[k],
            )
            assert (set(found["edge", k]), set(found["promoted", k])) == (
                scalar.edges[k],
                scalar.promoted[k],
            )
        scalar.step(grid.defects(events[0, time]) if time < 14 else [])


@pytest.mark.parametrize(("name", "errors"), [*LAYOUTS, ("surface", "XZ")])
@pytest.mark.parametrize(("n", "size"), [(2, 16), (3, 18)])
def test_expanded_corrections_have_the_syndrome_and_the_tree_reads_them_out(name, errors, n, size):
    decoder, patch = pc.compile(name, RECIPE, errors=errors, n=n, K=3), pc.Code.load(name).on(size)
    p = 0.008 if patch.n > size else 0.06
    flips, events = pc.sample_history(patch, p=p, shots=200, seed=1, errors=errors, rounds=8)
    stream = decoder.on(patch).stream(200)
    for t in range(8):
        stream.push(events[:, t])
    values, result = stream.read_out(flips)
    assert result.converged.mean() > 0.5
    assert not parities(patch.check_matrix(errors), flips ^ result.corrections)[
        result.converged
    ].any()
    assert np.array_equal(pc.Layout(decoder, size).gather(stream, flips), values)


@pytest.mark.parametrize(
    ("name", "p"), [("repetition", 0.04), ("toric", 0.005), ("surface", 0.004)]
)
def test_failures_fall_with_size(name, p):
    small, large = (
        pc.sample(name, RECIPE, size=size, p=p, shots=8000, **NOISY) for size in (8, 32)
    )
    assert large.failures < small.failures / 2


@pytest.mark.parametrize(
    ("size", "parameters", "nearest"),
    [
        (17, {}, "16 and 20"),
        (3, {}, "4 and 6"),
        (100, {}, "96 and 112"),
        (20, {"K": 4}, "16 and 24"),
    ],
)
def test_a_size_that_does_not_fit_is_refused_with_ones_that_do(size, parameters, nearest):
    decoder = pc.compile("toric", RECIPE, **parameters)
    with pytest.raises(pc.PolycodesError, match=f"nearest sizes that fit are {nearest}"):
        decoder.on(size)
    for side in nearest.split(" and "):
        decoder.on(side, backend="numpy")


def test_memory_is_bounded_where_the_flat_stack_grows():
    def growth(recipe):
        small, large = (pc.resources(pc.compile("toric", recipe), size) for size in (16, 1024))
        return large.bits / small.bits, large.wire_length / small.wire_length

    assert max(growth(RECIPE)) < 1.3
    assert min(growth("corner-streaming")) > 2


@pytest.mark.parametrize(("name", "n"), [("toric", 2), ("surface", 4), ("repetition", 2)])
def test_the_layouts_figures_are_those_of_its_graph(name, n, tmp_path):
    layout = pc.Layout(pc.compile(name, RECIPE, n=n), 16)
    graph, cells = layout.graph(), 16 if name == "repetition" else 256
    assert networkx.is_tree(
        networkx.Graph([(a, b) for a, b, kind in graph.edges(data="kind") if kind == "promotion"])
    )
    assert layout.site_density == len(graph) / cells
    assert layout.wire_length == graph.size("length") / cells
    passing = Counter()
    for _, _, route in graph.edges(data="route"):
        legs = (
            np.linspace(a, b, int(2 * np.abs(np.subtract(a, b)).sum()) + 1)
            for a, b in itertools.pairwise(route)
        )
        passing.update({tuple(point % 16) for leg in legs for point in leg})
    assert layout.most_wires == max(passing.values())
    layout.plot(tmp_path / "layout.svg")


def test_the_paper_places_sites_so():
    graph = pc.Layout(pc.compile("toric", RECIPE), 16).graph()
    assert graph.nodes[2, 1, 3]["position"] == (6, 14)
    assert graph.edges[(1, 2, 7), (2, 1, 3), 0]["route"] == [[5, 15], [6, 15], [6, 14]]
