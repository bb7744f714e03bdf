"""The best candidate for each k, with as few proofs as possible.

Every candidate gets a quick upper bound on its distance. The one whose bound is largest is then
looked at harder, and harder again, until its bound falls or its distance has been proven. At that
point no other candidate can be better, since each has a logical error that is no heavier.
"""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from polycodes.codes.search import tiles, two_block
from polycodes.codes.search.candidates import Candidate, Space
from polycodes.codes.search.finds import Find, named

FAMILIES: dict[str, Callable[[int, Space, np.random.Generator], Sequence[Candidate]]]
FAMILIES = {"two-block": two_block.candidates, "tile": tiles.candidates}

_TRIALS = 2, 30, 600


@dataclass(frozen=True)
class Job:
    """The search at one n. A proof may take `seconds`."""

    n: int
    space: Space
    seed: int
    seconds: float
    workers: int

    def run(self, show: Callable[[str], None] = lambda remark: None) -> list[Find]:
        generator = np.random.default_rng([self.seed, self.n])
        candidates = FAMILIES[self.space.family](self.n, self.space, generator)
        queues = defaultdict(list)
        for number, candidate in enumerate(candidates):
            if number % 256 == 0:
                show(f"n = {self.n}: screening {len(candidates):,} codes")
            k, upper = _bound(candidate, _TRIALS[0], 0, generator)
            queues[k].append((-upper, -1, number))
        queues.pop(0, None)
        found = []
        for k, queue in sorted(queues.items()):
            proofs: dict[int, Find] = {}
            heapq.heapify(queue)
            while (number := queue[0][2]) not in proofs:
                upper, stage = -queue[0][0], -queue[0][1]
                if stage < len(_TRIALS):
                    new = _bound(candidates[number], _TRIALS[stage], upper - 1, generator)[1]
                else:
                    show(f"n = {self.n}: proving [[{self.n}, {k}, {upper}]]")
                    proofs[number] = self._proven(candidates[number])
                    new = proofs[number][1].upper
                heapq.heapreplace(queue, (-min(new, upper), -stage - (new >= upper), number))
            found.append(proofs[number])
        return found

    def _proven(self, candidate: Candidate) -> Find:
        patch, deadline = candidate.patch(), time.monotonic() + self.seconds
        found = patch.distance(exact=True, seconds=self.seconds, workers=self.workers)
        assert found is not None
        if not found.is_exact and time.monotonic() < deadline:
            raise KeyboardInterrupt  # It has ended the proof, and is meant for the whole search.
        return named(patch, found)


def _bound(
    candidate: Candidate, trials: int, enough: int, generator: np.random.Generator
) -> tuple[int, int]:
    """k, and the weight of a logical error."""
    from polycodes.codes.distance.information_sets import InformationSets  # Loads LLVM.

    weights = []
    for checks, stabilizers in candidate.sectors():
        sets, k = InformationSets.of_code(checks, stabilizers, int(generator.integers(2**62)))
        weights.append(sets.run(trials, enough) if k else 0)
        if weights[-1] <= enough:
            break
    return k, min(weights)
