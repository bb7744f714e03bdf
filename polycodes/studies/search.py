"""Chooses sizes and error rates at which to look for a threshold."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence

from polycodes.codes.code import least_side, sides_within
from polycodes.errors import PolycodesError
from polycodes.faults.model import FaultModel, without_rates
from polycodes.studies import scaling
from polycodes.studies.crossings import Point

Measure = Callable[[Sequence[tuple[int, float]], int, float], list[Point]]
"""Brings the shots at each (size number, p) up to a count. It is also told the time spent."""

_USUAL_SIZES = {1: (32, 64, 128), 2: (12, 24, 36), 3: (7, 11, 17)}
_USUAL_SIZES_WITH_ROUNDS = {1: (12, 24, 48), 2: (8, 12, 20), 3: (5, 7, 11)}
_USUAL_SIZES_WITH_GATES = {1: (6, 12, 24), 2: (5, 8, 12), 3: (3, 5, 7)}
_FIRST_SHOTS, _FIRST_SHOTS_WITH_GATES = 512, 32
_LOWEST_RATE, _FIRST_RATE, _HIGHEST_RATE = 1e-6, 0.01, 0.75
_WALK_SHARE = 0.4
_WIDER = (0.7, 1.4, 0.5, 2, 0.25, 4, 0.1)
_GRID, _MOST_STEPS = (-4, -2, -0.7, 0.7, 2, 4), 10


def is_costly(faults: FaultModel) -> bool:
    """Whether its rounds have more kinds of fault than qubits and outcomes, as circuits do."""
    plain = without_rates(faults.sector, True).faults
    return faults.has_rounds and len(faults.faults) > len(plain)


def usual_sizes(faults: FaultModel) -> list[int]:
    """Three sides at which k is positive and as small as it gets nearby.

    k can depend sharply on the size, and a size with unusually many logical qubits fails more.
    """
    code, table = faults.code, _USUAL_SIZES_WITH_ROUNDS if faults.has_rounds else _USUAL_SIZES
    table = _USUAL_SIZES_WITH_GATES if is_costly(faults) else table
    sizes: list[int] = []
    for target in table.get(len(code.variables), (3, 4, 6)):
        least = least_side(code, max(target, sizes[-1] + 1 if sizes else 1))
        most = least + (24 if len(code.variables) <= 2 else 6)
        encoding = ((k, side) for side in sides_within(code, least, most) if (k := code.on(side).k))
        found = list(itertools.islice(encoding, 2))
        if not found:
            raise PolycodesError(
                f"k = 0 on every torus with sides from {least} to {most - 1}; give the sizes"
            )
        sizes.append(min(each for each in found if each[1] <= found[0][1] + 2)[1])
    return sizes


def explore(
    measure: Measure, count: int, seconds: float, faults: FaultModel, rates: tuple[float, float]
) -> None:
    """Samples around the crossing for about `seconds`. Sizes are numbered from the smallest.

    It finds where the largest size fails half the time, walks from there until the smallest and the
    largest change places, and spends the rest on a grid around that place. `rates` are one
    below the usual thresholds, and the highest allowed.
    """
    usual, most = rates
    began, highest = time.monotonic(), min(_HIGHEST_RATE, most)
    first_shots = _FIRST_SHOTS_WITH_GATES if is_costly(faults) else _FIRST_SHOTS
    seen: dict[tuple[int, float], Point] = {}

    def spent() -> float:
        return time.monotonic() - began

    def sample(sizes: Iterable[int], logs: Iterable[float], shots: int) -> list[Point]:
        rates = [float(f"{min(math.exp(log), most):.3g}") for log in logs]
        places = list(dict.fromkeys((size, p) for size in sizes for p in rates))
        points = measure(places, shots, spent())
        seen.update(zip(places, points, strict=True))
        return points

    def lead(log_p: float) -> float:
        """How much worse the largest size is. It samples until that is clear, or clearly tiny."""
        shots = first_shots
        while True:
            small, large = sample([0, count - 1], [log_p], shots)
            gap, failures = (
                large.failures / large.shots - small.failures / small.shots,
                small.failures + large.failures,
            )
            if (
                (gap * shots) ** 2 > 9 * failures
                or failures > 500
                or spent() > _WALK_SHARE * seconds
            ):
                return gap
            shots *= 2

    def is_mild(log_p: float) -> bool:
        (point,) = sample([count - 1], [log_p], first_shots)
        return point.failures < 0.4 * point.shots

    # Shots that fail are the slowest, so the search comes from below and never goes far beyond.
    centre = math.log(min(_FIRST_RATE, usual))
    while centre > math.log(_LOWEST_RATE) and not is_mild(centre):
        centre -= 1
    for stride in (0.5, 0.25, 0.12, 0.06):
        while centre + stride < math.log(highest) and is_mild(centre + stride):
            centre += stride
            if stride < 0.5:
                break

    spacing, here = 0.05, lead(centre)
    direction = -1 if here > 0 else 1
    while (
        spent() < _WALK_SHARE * seconds
        and _LOWEST_RATE < math.exp(centre + direction * spacing) < highest
    ):
        there = lead(centre + direction * spacing)
        if there * direction > 0:
            centre += direction * spacing * here / (here - there)
            break
        centre, here, spacing = centre + direction * spacing, there, spacing * 1.3

    # No pass starts unless there is time for it, going by what the one before has cost.
    steps, shots, work = list(_GRID), first_shots, 0
    while True:
        started = spent()
        sample(range(count), [centre + step * spacing / 2 for step in steps], shots)
        pace, work = (spent() - started) / (len(steps) * shots - work), len(steps) * shots
        better, worse = scaling.clear_rates(list(seen.values()))
        if shots > first_shots and not worse and len(steps) < _MOST_STEPS:
            steps.append(steps[-1] + 2)
        elif shots > first_shots and not better and len(steps) < _MOST_STEPS:
            steps.insert(0, steps[0] - 2)
        else:
            affordable = (work + (seconds - spent()) / pace) / len(steps)
            shots = int(min(2 * shots, affordable)) // first_shots * first_shots
        if (
            len(steps) * shots <= work
            or spent() + pace * (len(steps) * shots - work) > 1.1 * seconds
        ):
            break

    # Before it is said that no crossing was found, a wide range has been looked at.
    for factor in _WIDER:
        better, worse = scaling.clear_rates(list(seen.values()))
        is_wanted = not better if factor < 1 else not worse
        if is_wanted and _LOWEST_RATE < math.exp(centre) * factor < highest:
            sample(
                range(count), [centre + math.log(factor)], first_shots * (4 if factor < 1 else 1)
            )
