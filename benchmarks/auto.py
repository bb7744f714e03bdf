"""The crossings of the generated decoders.

Give the parts to run: any of headline, division, streaming, large and catalog.
"""

import sys
from pathlib import Path

import numpy as np
from measure import (
    fitted,
    percent,
    print_machine,
    print_table,
)

import polycodes as pc
from polycodes.studies.search import usual_sizes

# The code, its sector, the sizes, the rates in percent, and the shots at each point.
HEADLINE = [
    ("toric", "X", (12, 24, 36), (8.0, 8.5, 9.0, 9.5), 8192),
    ("color-666", "X", (12, 24, 36), (7.8, 8.4, 9.0, 9.6), 4096),
    ("gross", "X", (12, 24, 36), (8.4, 8.7, 9.0, 9.3), 4096),
    ("gross", "Z", (12, 24, 36), (8.4, 8.7, 9.0, 9.3), 4096),
    ("haah", "X", (5, 9, 17), (8.0, 8.5, 9.0, 9.5), 1024),
    ("haah", "Z", (5, 9, 17), (8.0, 8.5, 9.0, 9.5), 1024),
    ("x-cube", "X", (5, 9, 15), (11.4, 12.0, 12.6, 13.2), 1024),
    ("x-cube", "Z", (5, 9, 15), (3.5, 4.1, 4.7, 5.3), 1024),
    ("toric-3d", "Z", (5, 9, 15), (2.1, 2.4, 2.7, 3.0), 2048),
    ("checkerboard", "X", (5, 9, 15), (6.8, 7.4, 8.0, 8.6), 1024),
]
DIVISION = [
    ("toric", "X", (12, 24, 36), (6.4, 6.8, 7.2, 7.6), 16384),
    ("haah", "X", (7, 11, 17), (0.11, 0.13, 0.15, 0.17), 16384),
]
STREAMING = [
    ("haah", "X", (5, 9, 17), (2.5, 2.62, 2.74, 2.86), 2048),
]
# The code, the rate in percent, the sizes, and the shots at each.
LARGE = [("gross", 7, (12, 24, 48, 96), 2048), ("toric", 8, (16, 32, 64, 128), 2048)]
HEADER = ["Code", "Errors", "Crossing", "Neighbouring sizes", "Bits"]
# Rates for the curves that cross at too shallow an angle for a short search.
GRIDS = {
    ("checkerboard", "X"): (0.068, 0.074, 0.08, 0.086),
    ("toric-3d", "Z"): (0.02, 0.023, 0.026, 0.029),
}


def crossings(cases, recipe, **options):
    for name, errors, sizes, rates, shots in cases:
        decoder = pc.compile(name, recipe, errors=errors)
        found = fitted([decoder], sizes, [p / 100 for p in rates], shots, **options)
        pairs = ", ".join(map(str, found.crossings))
        yield f"`{name}`", errors, percent(found), pairs, f"{decoder.bits_per_cell:g}"


def headline():
    print_table(HEADER, crossings(HEADLINE, "auto"))


def division():
    print_table(HEADER, crossings(DIVISION, "division"))


def streaming():
    rows = crossings(STREAMING, "auto-streaming", noise="phenomenological")
    print_table(HEADER, rows)


def large():
    def rows():
        for name, p, sizes, shots in LARGE:
            runs = [pc.sample(name, size=size, p=p / 100, shots=shots, seed=1) for size in sizes]
            counts = ", ".join(str(run.failures) for run in runs)
            yield f"`{name}`", f"{p}%", listed(sizes), counts, f"{shots:,}"

    print_table(["Code", "p", "L", "Failures", "Shots"], rows())


def catalog():
    header = ["Code", "Errors", "L", "`auto` crosses at", "`division` crosses at", "Bits", "Range"]
    header += ["p", "Mean steps", "`auto`", "Filter alone", "Division alone", "`division`"]
    paths = sorted((Path(__file__).parents[1] / "catalog").glob("*.toml"))
    codes = (code for code in map(pc.Code.load, paths) if not code.has_boundaries)
    print_table(header, (catalog_row(code, e) for code in codes for e in unlike_sectors(code)))


def unlike_sectors(code):
    """Sectors whose maps have the same shape are mirror images in this catalog."""
    shapes = {}
    for errors in code.sectors:
        shapes.setdefault(
            code.on(12 if len(code.variables) < 3 else 4).check_matrix(errors).shape, errors
        )
    return [errors for shape, errors in shapes.items() if shape[0]]


def catalog_row(code, errors, shots=1024):
    start = f"`{code.name}`", errors
    try:
        sizes = sizes_of(code)
    except pc.PolycodesError:
        return *start, "k = 0", *[""] * 10
    auto = pc.compile(code, "auto", errors=errors)
    plain = auto.basis and pc.compile(code, "division", errors=errors)
    seconds = 5 * len(code.variables)
    if rates := GRIDS.get((code.name, errors)):
        (found,) = pc.fit_thresholds(
            pc.sweep(code, auto, sizes=sizes, ps=rates, shots=1024, seed=1)
        )
    else:
        found = search(auto, sizes, seconds)
    last = found.crossings[-1]
    p = float(f"{0.7 * (found.threshold or last.p or last.above or last.below):.2g}")

    iterations = auto.parameters.get("iterations")
    parts = [{"max_steps": iterations}, {"iterations": 0}] if iterations else []
    halves = [pc.compile(code, "auto", errors=errors, **each) for each in parts] or [
        None,
        plain and auto,
    ]
    runs = [
        each and pc.sample(code, each, size=sizes[1], p=p, shots=shots, seed=2)
        for each in (auto, *halves, plain)
    ]
    return (
        *start,
        listed(found.sizes),
        percent(found),
        percent(search(plain, sizes, seconds / 3)) if plain else "none",
        f"{auto.bits_per_cell:g}",
        auto.range,
        f"{100 * p:g}%",
        f"{runs[0].mean_steps:.0f}",
        *(f"{run.failure_rate:.3f}" if run else "none" for run in runs),
    )


def search(decoder, sizes, seconds):
    """A search that finds no crossing gets a second, longer try."""
    for budget in seconds, 4 * seconds:
        found = pc.threshold(decoder.code, decoder, sizes=sizes, seconds=budget, seed=1)
        if found.threshold or all(each.p for each in found.crossings):
            break
    return found


def sizes_of(code):
    """Multiples of a twisted torus keep its k, which few squares do."""
    usual = np.array(code.usual_size or [0])
    if usual.ndim == 2:
        return [(factor * usual).tolist() for factor in (1, 2, 3)]
    return usual_sizes(pc.FaultModel.from_code(code, p=0.1))


def listed(sizes):
    return ", ".join(f"{size:.0f}" for size in sizes)


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (headline, division, streaming, large, catalog)}
    for name in sys.argv[1:] or parts:
        parts[name]()
