"""The search for a short schedule whose hook errors do little harm.

A fault on an ancilla spreads to the qubits that it has yet to meet. That is a hook error, and it
may take the place of several single errors in a logical operator. The search is seeded and its work
is counted, so it gives the same schedule every time.
"""

import functools
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence

from polycodes.algebra.torus import Torus
from polycodes.codes import tori
from polycodes.codes.code import Code, sides_within
from polycodes.codes.patch import Patch
from polycodes.codes.schedule import Coupling, GateSchedule, couplings, overlaps
from polycodes.codes.trial_patches import encoding_patch, usual_patch
from polycodes.codes.wiring import Wiring
from polycodes.noise.hooks import Judge
from polycodes.progress import working

_Layers = dict[Coupling, int]

_CANDIDATES, _MOST_MISSES = 64, 3
_SWEEPS, _HEAT = 300, 0.2
_MOST_GATES = 128
_SIDES = {1: 15, 2: 7, 3: 3}
_MOST_JUDGED_QUBITS = 1000
_JUDGING_WORK, _RANKING_WORK, _MOST_RANKED_QUBITS = 6_000_000, 2000, 160
_SIDES_SEEN = 12
_POINT = Torus(((1, 0), (0, 1)))


def schedule_for(code: Code) -> GateSchedule:
    """The code's own schedule if its file gives one, and otherwise the best that is found."""
    stabilizers = code.stabilizers
    return stabilizers.schedule or _searched(code, stabilizers.usual_torus)


@functools.lru_cache(maxsize=64)
@working("searching for a schedule of the gates")
def _searched(code: Code, _: Torus | None) -> GateSchedule:
    """The last argument is the usual size, by which equal codes may differ."""
    gates = couplings(code.stabilizer_map)
    candidates = (
        GateSchedule.of(_with_added(code, each)) for each in _shortest(gates, code.has_boundaries)
    )
    best, patch = next(candidates), usual_patch(code) or _best_patch(code)
    if patch.n > _MOST_JUDGED_QUBITS or not patch.k:
        return best
    judge = Judge(code, patch)
    score = judge.distances(best, 0)
    while score != judge.perfect and judge.spent < _JUDGING_WORK:
        if (candidate := next(candidates, None)) is None:
            break
        if (own := judge.distances(candidate, score[0])) > score:
            best, score = candidate, own
    return best


def _best_patch(code: Code) -> Patch:
    """For a code without a size: the small rectangle with the largest k·d²/n, or else a square."""
    square = encoding_patch(code, _SIDES.get(len(code.variables), 2))
    if code.has_boundaries or len(code.variables) != 2 or tori.encodes(code.stabilizer_map, _POINT):
        return square

    def merit(patch: Patch) -> float:
        found = patch.distance(work=_RANKING_WORK)
        return patch.k * found.upper**2 / patch.n if found else 0

    counts = range(1, _MOST_RANKED_QUBITS // code.qubits + 1)
    boxes = (Torus.parse(box, 2) for cells in counts for box in tori.boxes(cells, 2))
    encoding = (code.on(box) for box in boxes if tori.encodes(code.stabilizer_map, box))
    return max(encoding, key=merit, default=square)


def _shortest(gates: Sequence[Coupling], may_be_cut: bool) -> Iterator[_Layers]:
    """Right schedules of the least depth at which any is found."""
    loads = Counter(key for g in gates for key in ((0, g.generator), (1, g.qubit)))
    annealer, depth = _Annealer(gates, may_be_cut), max(loads.values())
    while len(gates) <= _MOST_GATES and depth < len(gates):
        found = misses = 0
        while found < _CANDIDATES and misses < _MOST_MISSES + found:
            if layers := annealer.attempt(depth):
                yield layers
            found, misses = found + bool(layers), misses + (not layers)
        if found:
            return
        depth += 1 + depth // 16
    # With one gate a layer, in order of position, one of any two ancillas comes first throughout.
    yield {gate: layer for layer, gate in enumerate(gates)}


class _Annealer:
    """Simulated annealing on the number of broken conditions.

    Args:
        may_be_cut: Whether a boundary may cut an overlap short. One of its two ancillas must then
            come first on all of it.
    """

    def __init__(self, gates: Sequence[Coupling], may_be_cut: bool) -> None:
        self._gates, self._may_be_cut = gates, may_be_cut
        self._random = random.Random(0)
        self._same_qubit = [
            [j for j, b in enumerate(gates) if b.qubit == a.qubit and b != a] for a in gates
        ]
        self._overlaps: list[list[list[tuple[int, int]]]] = [[] for _ in gates]
        for overlap in overlaps(gates):
            pairs = [(gates.index(a), gates.index(b)) for a, b in overlap]
            for gate in set(itertools.chain(*pairs)):
                self._overlaps[gate].append(pairs)

    def attempt(self, depth: int) -> _Layers | None:
        """A move exchanges two layers of one generator, so no ancilla has two gates at once."""
        pick, numbers = self._random, range(len(self._gates))
        owners = [gate.generator for gate in self._gates]
        layers = [t for count in Counter(owners).values() for t in pick.sample(range(depth), count)]

        def move(gate: int, layer: int) -> int:
            """Moves one gate, and returns by how many the broken conditions grow."""
            before, layers[gate] = self._broken(gate, layers), layer
            return self._broken(gate, layers) - before

        for _ in range(_SWEEPS):
            if not (culprits := [gate for gate in numbers if self._broken(gate, layers)]):
                return dict(zip(self._gates, layers, strict=True))
            for gate in [*culprits, *pick.sample(numbers, len(numbers) // 4)]:
                before, new = layers.copy(), pick.randrange(depth)
                there = [g for g in numbers if layers[g] == new and owners[g] == owners[gate]]
                growth = sum(move(other, before[gate]) for other in there) + move(gate, new)
                if growth > 0 and pick.random() > math.exp(-growth / _HEAT):
                    layers[:] = before
        return None

    def _broken(self, gate: int, layers: list[int]) -> int:
        count = [layers[other] for other in self._same_qubit[gate]].count(layers[gate])
        for overlap in self._overlaps[gate]:
            earlier = 0
            for a, b in overlap:
                earlier += layers[a] < layers[b]
            count += 0 < earlier < len(overlap) if self._may_be_cut else earlier % 2
        return count


def _with_added(code: Code, bulk: _Layers) -> _Layers:
    """Generators that a boundary adds follow the bulk's, side by side unless they ever meet."""
    stabilizers, layers = code.stabilizers, dict(bulk)
    added = [gate for gate in couplings(stabilizers.every_generator) if gate not in bulk]
    ends: dict[int, int] = {}
    for number, own in itertools.groupby(added, lambda gate: gate.generator):
        met = (end for other, end in ends.items() if (other, number) in _meetings(code))
        for layer, gate in enumerate(own, max([1 + max(bulk.values()), *met])):
            layers[gate], ends[number] = layer, layer + 1
    return layers


@functools.lru_cache(maxsize=8)
def _meetings(code: Code) -> set[tuple[int, int]]:
    """The pairs of added generators that share a qubit at one of the least sizes."""
    stabilizers, found = code.stabilizers, set()
    edges, first = stabilizers.boundary, len(code.bulk.stabilizer_map.columns)
    assert edges is not None
    added = [gate for gate in couplings(stabilizers.every_generator) if gate.generator >= first]
    for side in sides_within(code, edges.least_size, edges.least_size + _SIDES_SEEN):
        wiring = Wiring(stabilizers, edges.torus_at(Torus.parse(side, len(code.variables))))
        cells = {gate: wiring.targets(gate) for gate in added}
        found |= {
            (a.generator, b.generator)
            for a, b in itertools.combinations(added, 2)
            if a.qubit == b.qubit and (cells[a] & cells[b]).any()
        }
    return found
