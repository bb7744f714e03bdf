"""The lightest errors on which a decoder fails. They decide its failure rate at small p."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from polycodes.algebra.monomials import Exponents, cell_text
from polycodes.algebra.torus import SizeLike
from polycodes.codes.patch import Patch
from polycodes.decoding.chosen_faults import ChosenFaults, padded
from polycodes.decoding.decoder import Decoder, place
from polycodes.engine.machine import Indices
from polycodes.errors import instance, whole_number

_USUAL_ROUNDS = 3
_PASSES = 48
_DISTANCE_WORK = 100_000


@dataclass(frozen=True)
class LowWeight:
    """How many faults a decoder is sure to correct on one patch, and how few can defeat it.

    At small p its failure rate goes as p^w, for a w above `corrected_up_to` and at most
    `failing_weight`. A Y error counts as one fault, and so does a wrong outcome. For a
    decoder that was compiled for a circuit, the faults are the circuit's.

    Attributes:
        size: The size of the patch.
        rounds: The noisy rounds before the perfect one, or 0 for a single perfect syndrome.
        corrected_up_to: Every set of this many faults or fewer is corrected.
        tried: The sets that were decoded to show it. Each stands for all its translates, unless the
            patch has boundaries or the rule treats cells differently.
        failing: The lightest failing set that was found, as the (name, cell, round) of each fault.
            It is empty if none was.
        failing_slots: The error slots that this set flips.
    """

    size: str
    rounds: int
    corrected_up_to: int
    tried: int
    failing: tuple[tuple[str, Exponents, int], ...]
    failing_slots: tuple[int, ...]

    @property
    def failing_weight(self) -> int | None:
        """The number of faults in `failing`, or None if no failure was found."""
        return len(self.failing) or None

    @property
    def is_exact(self) -> bool:
        """Whether no lighter set can fail than the one that was found."""
        return self.failing_weight == self.corrected_up_to + 1

    def __str__(self) -> str:
        rounds = f"{self.rounds} noisy round{'s' * (self.rounds > 1)}"
        place = f"On {self.size}" + (f" with {rounds}" if self.rounds else "")
        sure = f"every error of weight up to {self.corrected_up_to} is corrected"
        sure = sure if self.corrected_up_to else "no weight is known to be always corrected"
        if not self.failing:
            return f"{place}, {sure}. A search found no error that fails."
        faults = [
            f"{name} at {cell_text(cell)}" + (f" in round {time}" if self.rounds else "")
            for name, cell, time in self.failing
        ]
        which = "The lightest that fails" if self.is_exact else "The lightest found to fail"
        listing = ", ".join(faults if len(faults) <= 12 else [*faults[:12], "…"])
        return f"{place}, {sure}. {which} has weight {len(faults)}: {listing}."


def low_weight(
    decoder: Decoder,
    size: Patch | SizeLike | None = None,
    *,
    rounds: int | None = None,
    work: int = 200_000_000,
    workers: int | None = None,
) -> LowWeight:
    """Tries a decoder on all the lightest errors, and searches for the lightest that it fails on.

    The weights are tried in turn, exhaustively, until one fails or would take too much work. The
    search then starts from parts of logical operators and from random errors, and lightens the
    failures that it finds. Work is counted and not timed, so every machine gives the same report.

    Args:
        decoder: A compiled decoder.
        size: A patch of its code, or a size. By default it is the code's usual size.
        rounds: For a decoder of rounds, the noisy ones in which faults can occur. By default 3.
        work: The most bits of syndrome and correction to handle in the exhaustive part. The search
            takes at most as many again. The default takes a few seconds.
        workers: The number of threads, by default one for each core.

    Returns:
        The weight up to which every error is corrected, and the lightest failing error found.

    Raises:
        PolycodesError: If `rounds` is given for a decoder of one perfect syndrome.

    Examples:
        >>> import polycodes as pc
        >>> report = pc.low_weight(pc.compile("repetition", "corner"), 7)
        >>> report.corrected_up_to, report.failing_weight
        (3, 4)
    """
    placement, work = (
        place(instance("decoder", decoder, Decoder), size),
        whole_number("work", work, 0),
    )
    if rounds is None:
        rounds = _USUAL_ROUNDS if placement.time.has_rounds else 0
    elif whole_number("rounds", rounds, 0):
        placement.require_rounds()
    faults, torus = ChosenFaults(placement, rounds), placement.patch.torus

    sure, tried, failing = _exhaust(faults, work // faults.bytes_a_shot, workers)
    if not failing:
        failing = _Search(faults, work // faults.bytes_a_shot, workers).lightest(sure + 1)
    named = tuple(
        (faults.names[kind], tuple(torus.coordinates[cell].tolist()), time)
        for time, kind, cell in faults.places[failing].tolist()
    )
    slots = np.flatnonzero(faults.effects[failing].toarray().sum(axis=0)[: placement.slots] % 2)
    return LowWeight(
        str(placement.patch.lattice), rounds, sure, tried, named, tuple(slots.tolist())
    )


def _exhaust(faults: ChosenFaults, shots: int, workers: int | None) -> tuple[int, int, list[int]]:
    """The last weight that never fails, the sets tried up to it, and one that fails after it."""
    weight = tried = 0
    while (
        weight < faults.locations and (count := faults.count_of_weight(weight + 1)) <= shots - tried
    ):
        for sets in faults.of_weight(weight + 1):
            if len(failing := sets[faults.fail(sets, workers)]):
                return weight, tried, failing[0].tolist()
        weight, tried = weight + 1, tried + count
    return weight, tried, []


class _Search:
    """Keeps the lightest failing sets found so far, and tries lighter ones near them."""

    def __init__(self, faults: ChosenFaults, shots: int, workers: int | None) -> None:
        self._faults, self._workers = faults, workers
        self._batch = min(1024, shots // _PASSES)
        self._random, self._generator = random.Random(0), np.random.default_rng(0)
        self._failing: list[list[int]] = []

    def lightest(self, least: int) -> list[int]:
        """No set lighter than `least` fails, so one of that weight ends the search."""
        for sets in itertools.islice(self._passes(least), _PASSES if self._batch else 0):
            found = [
                sorted(set(row) - {-1})
                for row in sets[self._faults.fail(sets, self._workers)].tolist()
            ]
            # Among equals the newer come first, so that the search drifts.
            self._failing = sorted([*found, *self._failing], key=len)[:16]
            if self._failing and len(self._failing[0]) <= least:
                break
        return self._failing[0] if self._failing else []

    def _passes(self, least: int) -> Iterator[Indices]:
        faults, batch, pick = self._faults, self._batch, self._random
        if len(logical := self._logical()) >= least:
            sizes = (pick.randint(least, max(least, len(logical) // 2 + 1)) for _ in range(batch))
            yield padded([logical, *(pick.sample(logical, size) for size in sizes)])
        for weight in range(least, least + 4):
            yield faults.clusters(weight, batch, self._generator)
        weight = least
        while not self._failing and (weight := 2 * weight) <= faults.count:
            yield padded([pick.sample(range(faults.count), weight) for _ in range(batch)])
        while self._failing:
            yield padded([self._varied(pick.choice(self._failing)) for _ in range(batch)])

    def _varied(self, failing: list[int]) -> list[int]:
        """The set with a few faults dropped, and perhaps one exchanged for a neighbour."""
        pick = self._random
        dropped = round((len(failing) / 2) ** pick.random()) if pick.random() < 0.8 else 0
        kept = pick.sample(failing, max(1, len(failing) - dropped))
        if not dropped or pick.random() < 0.5:
            kept[0] = int(
                self._faults.neighbours(np.array([pick.choice(failing)]), self._generator)[0]
            )
        return list(dict.fromkeys(kept))

    def _logical(self) -> list[int]:
        """The faults of the first round that make up a light logical operator, if there is one."""
        placement, flips = self._faults.placement, self._faults.effects
        distance = placement.patch.distance(placement.errors, work=_DISTANCE_WORK)
        left, chosen = set(distance.slots if distance else ()), []
        # Y errors come after X and Z, and are taken first.
        for fault in np.flatnonzero(self._faults.places[:, 0] == 0)[::-1].tolist():
            slots = set(flips.indices[flips.indptr[fault] : flips.indptr[fault + 1]].tolist())
            if slots and slots <= left:
                left -= slots
                chosen.append(fault)
        return chosen
