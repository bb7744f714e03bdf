"""Chooses sizes and error rates at which to look for a threshold."""

import itertools
import math
import time
from collections.abc import Callable, Sequence

from polycodes.codes.code import Code
from polycodes.errors import PolycodesError
from polycodes.studies import scaling
from polycodes.studies.scaling import Point

Measure = Callable[[int, float, int], Point]
"""Brings the shots at (size number, p) up to a count, and returns the totals there."""

_USUAL_SIZES = {1: (32, 64, 128), 2: (12, 24, 36), 3: (7, 11, 17)}
_USUAL_SIZES_WITH_ROUNDS = {1: (12, 24, 48), 2: (8, 12, 20), 3: (5, 7, 11)}
_FIRST_SHOTS = 512
_LOWEST_RATE, _HIGHEST_RATE = 1e-6, 0.75
_GRID = (-3, -2, -1, 0, 1, 2, 3)


def usual_sizes(code: Code, has_rounds: bool) -> list[int]:
    """Three sides at which k is positive and as small as it gets nearby.

    k can depend sharply on the size, and a size with unusually many logical qubits fails more.
    """
    table = _USUAL_SIZES_WITH_ROUNDS if has_rounds else _USUAL_SIZES
    sizes: list[int] = []
    for target in table.get(len(code.variables), (3, 4, 6)):
        least = max(target, sizes[-1] + 1 if sizes else 1)
        most = least + (24 if len(code.variables) <= 2 else 6)
        encoding = ((k, side) for side in range(least, most) if (k := code.on(side).k))
        found = list(itertools.islice(encoding, 2))
        if not found:
            raise PolycodesError(
                f"k = 0 on every torus with sides from {least} to {most - 1}; give the sizes"
            )
        sizes.append(min(each for each in found if each[1] <= found[0][1] + 2)[1])
    return sizes


def explore(measure: Measure, sizes: Sequence[int], seconds: float) -> None:
    """Samples around the crossing, for about `seconds`. `sizes` are in increasing order.

    It finds where the largest size fails half the time, walks from there until the order of the
    smallest and the largest changes, and spends the rest on a grid around that place.
    """
    deadline = time.monotonic() + seconds
    ends = sizes[0], sizes[-1]
    centre, spacing = _half_way(measure, sizes[-1]), 0.08
    seen: dict[tuple[int, float], Point] = {}

    def sample(size: int, log_p: float, shots: int) -> Point:
        p = _rounded(log_p)
        seen[size, p] = measure(size, p, shots)
        return seen[size, p]

    def gap(log_p: float) -> float:
        """How much worse the largest size is, in standard errors, once enough have failed."""
        shots = 4 * _FIRST_SHOTS
        while True:
            small, large = (sample(size, log_p, shots) for size in ends)
            failures = small.failures + large.failures
            if failures >= 60 or time.monotonic() > deadline - seconds / 2:
                return (
                    (large.failures / large.shots - small.failures / small.shots)
                    * shots
                    / math.sqrt(max(1, failures))
                )
            shots *= 2

    direction = -1 if gap(centre) > 0 else 1
    while time.monotonic() < deadline - seconds / 2:
        following = centre + direction * spacing
        if not _LOWEST_RATE < math.exp(following) < _HIGHEST_RATE:
            break
        if gap(following) * direction > 0:
            centre = (centre + following) / 2
            break
        centre, spacing = following, spacing * 1.2

    spacing, shots = spacing * 0.5, 2 * _FIRST_SHOTS
    steps = list(_GRID)
    while True:
        started = time.monotonic()
        for step, size in itertools.product(steps, sizes):
            sample(size, centre + step * spacing, shots)
        cost = time.monotonic() - started
        points = list(seen.values())
        bracket = scaling.find_bracket(points)
        if isinstance(bracket, str):
            # The crossing is not yet pinned on both sides, so reach farther out.
            steps = sorted({*steps, steps[0] - 2, steps[-1] + 2})
        growth = min(2.0, 1 + (deadline - time.monotonic()) / (2 * cost + 1e-9))
        if growth < 1.2:
            return
        shots = _FIRST_SHOTS * math.ceil(shots * growth / _FIRST_SHOTS)


def _half_way(measure: Measure, size: int) -> float:
    """The logarithm of a p at which about half of the shots fail, by bisection."""
    low, high = math.log(_LOWEST_RATE), math.log(_HIGHEST_RATE)
    while high - low > 0.05:
        middle = (low + high) / 2
        point = measure(size, _rounded(middle), _FIRST_SHOTS)
        low, high = (middle, high) if point.failures < 0.45 * point.shots else (low, middle)
    return low


def _rounded(log_p: float) -> float:
    return float(f"{min(math.exp(log_p), 1):.3g}")
