"""Codes that are not in the catalog, each on a torus where its distance is at least 5."""

import itertools
import random

import polycodes as pc

# The two polynomials of a two-block code, its size, and its published n and k.
PUBLISHED = [
    ("1+x+x^58", "1+x^13+x^41", 63, 126, 12),
    ("1+x+x^2", "1+x^2+x^7", 15, 30, 4),
    ("1+x+x^5", "1+x+x^12", 35, 70, 6),
    ("1+x+x^31", "1+x^19+x^53", 77, 154, 6),
    ("1+x^5+x^8+x^12", "1+x+x^5+x^7", 23, 46, 2),
    ("1+x^2+x^8+x^15", "1+x^2+x^12+x^17", 24, 48, 6),
    ("1+x^28+x^80+x^89", "1+x^2+x^21+x^25", 90, 180, 10),
    ("1+x+x^14+x^16+x^22", "1+x^3+x^13+x^20+x^42", 63, 126, 28),
    ("1+x^15+x^20+x^28+x^66", "1+x^58+x^59+x^100+x^121", 127, 254, 28),
    ("1+x^97+x^372+x^425", "1+x^50+x^265+x^390", 450, 900, 50),
    ("x^9+y+y^2", "y^3+x^25+x^26", (30, 6), 360, 12),
    ("x^3+y^10+y^17", "y^5+x^3+x^19", (21, 18), 756, 16),
    ("x^26+y^6+y^8", "y^7+x^9+x^20", (28, 14), 784, 24),
    ("x+y^11+y^3", "y^2+x^15+x", (18, 12), 432, 4),
]


def published():
    for a, b, size, n, k in PUBLISHED:
        code = pc.Code.two_block(a, b, name=f"({a}, {b})")
        assert (code.on(size).n, code.on(size).k) == (n, k), code
        yield "published", code, code.on(size)


def random_codes(seed):
    """An endless supply of (kind, code, patch), with the kinds in turn."""
    generator = random.Random(seed)
    catalog = [pc.Code.load(name) for name in pc.files.shipped("catalog")]
    for kind, make in itertools.cycle(KINDS.items()):
        while True:
            code, sizes = make(generator)
            patches = (code.on(size) for size in sizes)
            patch = next((patch for patch in patches if is_large_enough(patch)), None)
            if patch and code not in catalog:
                break
        yield kind, code, patch


def is_large_enough(patch):
    """Whether the distance is proven to be 5 or more."""
    return (
        patch.k > 0 and patch.distance(work=20_000).upper >= 5 <= patch.distance(work=300_000).lower
    )


def polynomial(generator, variables, terms, low, high):
    cells = {(0,) * len(variables)}
    while len(cells) < terms:
        cells.add(tuple(generator.randint(low, high) for _ in variables))
    return pc.Polynomial(tuple(variables), frozenset(cells))


def two_block(generator, variables, terms, low, high):
    a, b = (polynomial(generator, variables, generator.choice(terms), low, high) for _ in "ab")
    return pc.Code.two_block(a, b, name=f"({a}, {b})".replace(" + ", "+"))


def one_variable(generator):
    size = generator.choice([21, 31, 35, 42, 45, 51, 63, 73, 85, 93, 105])
    return two_block(generator, "x", [3, 3, 4], 0, size - 1), [size]


def two_variables(generator):
    sides = [(generator.randint(6, 15), generator.randint(6, 12)) for _ in range(6)]
    return two_block(generator, "xy", [2, 3, 3, 3, 4], -2, 3), sides


def twisted(generator):
    def vectors():
        return [[0, generator.randint(7, 21)], [generator.randint(3, 8), generator.randint(1, 6)]]

    return two_block(generator, "xy", [2, 3, 3], -2, 2), [vectors() for _ in range(8)]


def three_variables(generator):
    return two_block(generator, "xyz", [3, 4, 4], 0, 1), [5, 6, 7]


def fractal(generator):
    """Yoshida's codes (1 + f(x)·y, 1 + g(x)·z)."""
    f, g = (polynomial(generator, "x", generator.choice([2, 3]), -1, 2) for _ in "fg")
    a, b = (f"1+({h})*{v}".replace(" ", "") for h, v in ((f, "y"), (g, "z")))
    return pc.Code.two_block(a, b, name=f"({a}, {b})"), [5, 6, 7, 8]


def non_css(generator):
    """One qubit a cell. Two polynomials that equal their antipodes give commuting generators."""
    variables = generator.choice([["x"], ["x", "y"], ["x", "y"]])
    reach = 9 if len(variables) == 1 else 2
    halves = (
        polynomial(generator, variables, generator.choice([2, 2, 3]), -reach, reach) for _ in "xz"
    )
    x, z = (half + half.antipode() for half in halves)
    name = f"X({x}) Z({z})".replace(" + ", "+")
    code = pc.Code.from_generators([{"X": [x or 1], "Z": [z or 1]}], variables=variables, name=name)
    low, high = (25, 61) if len(variables) == 1 else (7, 13)
    return code, [generator.randint(low, high) for _ in range(3)]


KINDS = {
    "one variable": one_variable,
    "two variables": two_variables,
    "twisted": twisted,
    "three variables": three_variables,
    "fractal": fractal,
    "non-CSS": non_css,
}
