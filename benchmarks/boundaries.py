"""`auto` on codes with open boundaries.

Give the parts to run: crossings, pairs or both.
"""

import random
import sys

from measure import fitted, percent, print_machine, print_table

import polycodes as pc
from polycodes.decoding.chosen_faults import ChosenFaults
from polycodes.decoding.decoder import place

# The code, the noise, the sizes, the rates in percent, and the shots at each point.
CROSSINGS = [
    ("surface", "code-capacity", (7, 13, 21), (8.6, 9.4, 10.2, 11.0), 4096),
    ("rotated-surface", "code-capacity", (7, 13, 21), (8.4, 9.0, 9.6, 10.2), 8192),
    ("color-triangle", "code-capacity", (7, 13, 21), (7.2, 8.0, 8.8, 9.6), 8192),
    ("surface", "phenomenological", (5, 9, 15), (2.2, 2.45, 2.7, 2.95), 4096),
    ("rotated-surface", "phenomenological", (5, 9, 15), (2.2, 2.45, 2.7, 2.95), 4096),
]


def crossings():
    def rows():
        for name, noise, sizes, rates, shots in CROSSINGS:
            decoder = pc.compile(name, "auto" if noise == "code-capacity" else "auto-streaming")
            found = fitted([decoder], sizes, [p / 100 for p in rates], shots, noise=noise)
            yield f"`{name}`", noise, percent(found), ", ".join(map(str, found.crossings))

    print_table(["Code", "Noise", "Crossing", "Neighbouring sizes"], rows())


def pairs(count=6):
    """Every pair of errors in each sector, at the three least sizes of distance 5 or more."""
    names = ["surface", "rotated-surface", "color-triangle"]
    names += ["tile-128-8-6", "tile-288-8-12", "tile-288-18-13"]
    codes = list(map(pc.Code.load, names))
    codes += [pc.Code.load(name).with_boundaries() for name in ("toric", "color-666", "gross")]
    codes += [code.with_boundaries() for code in random_codes(count)]

    def rows():
        for code in codes:
            patches, failed, tried = able_patches(code), 0, 0
            for errors in code.sectors:
                decoder = pc.compile(code, errors=errors)
                for faults in (ChosenFaults(place(decoder, patch)) for patch in patches):
                    failed += sum(int(faults.fail(sets).sum()) for sets in faults.of_weight(2))
                    tried += faults.count_of_weight(2)
            yield code.name, patches[0].k, [patch.size[0] for patch in patches], tried, failed

    print_table(["Code", "k", "L", "Pairs", "Failed"], rows())


def able_patches(code):
    found = []
    for side in range(3, 40):
        try:
            patch = code.on(side)
        except pc.PolycodesError:
            continue
        found += [patch] * (patch.distance(work=300_000).upper >= 5)
        if len(found) == 3:
            break
    return found


def random_codes(count):
    """Topological two-block codes of two trinomials that encode something."""
    generator = random.Random(1)
    while count:
        f, g = (
            " + ".join(f"x^{e // 3}*y^{e % 3}" for e in generator.sample(range(9), 3)) for _ in "fg"
        )
        code = pc.Code.two_block(f, g, variables="x y", name=f"({f}, {g})")
        if code.is_topological() and code.analyze().anyon_types > 1:
            count -= 1
            yield code


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (crossings, pairs)}
    for name in sys.argv[1:] or parts:
        parts[name]()
