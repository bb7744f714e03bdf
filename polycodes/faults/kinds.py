"""The kinds of fault that a decoder tells apart: one for all mechanisms with the same syndromes.

A kind is a `Mechanism` whose first syndrome is not empty, and whose strengths have one more axis,
for the round. Those of a code have three rounds there: the first, any middle one, and the last.
"""

import dataclasses
import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes import files
from polycodes.algebra.module import Vector
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import Torus
from polycodes.codes.boundaries import boundary
from polycodes.codes.code import Code, with_schedule
from polycodes.codes.stabilizers import Sector
from polycodes.codes.wiring import Wiring, seen
from polycodes.errors import probability
from polycodes.faults import digests
from polycodes.faults.fault import data_faults, wrong_outcomes
from polycodes.noise import propagation as mechanisms
from polycodes.noise.model import Noise, NoiseModel
from polycodes.noise.propagation import Mechanism, strength_of


@dataclass(frozen=True)
class NoisyCode:
    """A code under noise at one rate. It has kinds of fault at every size."""

    code: Code
    errors: str
    model: NoiseModel
    noise: Noise

    @classmethod
    def of(cls, code: Code, errors: str, model: NoiseModel, p: object = None) -> "NoisyCode":
        """The code keeps the schedule that it has now, even if a later search finds another."""
        model = dataclasses.replace(model, rounds=None)
        noise = model.at(model.usual_rate if p is None else p, code, errors)
        code = with_schedule(code, noise.cycle.schedule) if noise.cycle else code
        return cls(code, errors, model, noise)

    @classmethod
    def from_document(cls, document: object, code: Code, errors: str) -> "NoisyCode":
        table = files.fields(document, ["noise", "p"], ["p_measure", "bias"])
        bias = math.inf if table.get("bias") == "inf" else table.get("bias")
        model = NoiseModel.parse(
            files.text_field(table, "noise"), None, table.get("p_measure"), bias
        )
        return cls.of(code, errors, model, probability("p", table["p"]))

    def to_document(self) -> dict[str, Any]:
        bias = "inf" if self.model.bias == math.inf else self.model.bias
        found = {"noise": self.model.name, "p": self.noise.p, "p_measure": self.model.p_measure}
        return {key: value for key, value in (found | {"bias": bias}).items() if value is not None}

    @property
    def has_rounds(self) -> bool:
        return self.model.is_repeated

    def kinds(self, torus: Torus) -> list[Mechanism]:
        return _kinds(self, torus if self.code.has_boundaries else None)


def in_rounds(values: NDArray[Any], count: int) -> NDArray[Any]:
    """The array with so many rounds on its last axis. Its ends stay, and its middle one repeats."""
    had, rounds = values.shape[-1], np.arange(count)
    early, late = (
        np.minimum(rounds, (had - 1) // 2),
        np.maximum(rounds + had - count, (had - 1) // 2),
    )
    return values[..., np.where(2 * rounds < count - 1, early, late)]


def in_the_middle(values: NDArray[Any]) -> NDArray[Any]:
    return values[..., (values.shape[-1] - 1) // 2]


@functools.lru_cache(maxsize=32)
def _kinds(source: NoisyCode, torus: Torus | None) -> list[Mechanism]:
    sector, wiring = source.code.sector(source.errors), Wiring(source.code.stabilizers, torus)
    found = list(map(_at_origin, _timed(source.noise, sector, wiring)))
    kinds = _merged(found)
    kinds = _gathered(kinds, found, sector, wiring.torus) if kinds and sector.is_open else kinds
    return [mechanisms.anchored(kind, wiring.torus) for kind in kinds]


def _timed(noise: Noise, sector: Sector, wiring: Wiring) -> Iterator[Mechanism]:
    """A fault late in a cycle shows only in the next round, so it is absent from the first."""
    if noise.cycle:
        for each in mechanisms.of_cycle(noise.cycle, sector, wiring):
            (now, later), strengths = each.syndromes, each.strengths[..., np.newaxis]
            if now:
                syndromes = (now, later) if later else (now,)
                yield Mechanism(syndromes, each.effect, strengths * [1, 1, 0])
            elif later:
                yield Mechanism((later,), each.effect, strengths * [0, 1, 1])
        return
    outcomes = wrong_outcomes(sector, noise.p_measure) if noise.rounds else []
    for fault in [*data_faults(sector, noise.rates), *outcomes]:
        cells = boundary.present([fault.omitted], wiring.torus)[0][..., np.newaxis]
        strengths = strength_of(fault.probability) * cells * [1, 1, len(fault.syndromes) == 1]
        if fault.syndromes[0] and strengths.any():
            yield Mechanism(fault.syndromes, fault.effect, strengths)


def _at_origin(each: Mechanism) -> Mechanism:
    back = negate(each.syndromes[0].corner())
    syndromes = tuple(syndrome.shifted(back) for syndrome in each.syndromes)
    return Mechanism(syndromes, each.effect.shifted(back), seen(each.strengths, back))


def _merged(found: Iterable[Mechanism]) -> list[Mechanism]:
    """Effects that go with equal syndromes differ by a stabilizer, and the lightest is kept."""
    groups: defaultdict[tuple[Vector, ...], list[Mechanism]] = defaultdict(list)
    for each in found:
        groups[each.syndromes].append(each)
    return [
        Mechanism(
            syndromes,
            min((each.effect for each in group), key=lambda effect: len(effect.terms)),
            np.sum([each.strengths for each in group], axis=0),
        )
        for syndromes, group in groups.items()
    ]


def _gathered(
    kinds: list[Mechanism], unmerged: list[Mechanism], sector: Sector, torus: Torus
) -> list[Mechanism]:
    """At an edge, a fault often lights just what is left of a larger one, and joins its kind.

    Where a kind's effect would be on a missing qubit, a fault keeps the effect that it came with.
    """
    checks = boundary.present(sector.omitted_checks, torus)
    slots = boundary.present(sector.omitted_slots, torus)
    kinds = sorted(kinds, key=lambda k: (-_size(k), -np.count_nonzero(k.strengths)))
    lit = np.array([digests.of_syndromes(kind.syndromes, checks, torus) for kind in kinds])
    strengths = np.array([kind.strengths.reshape(torus.cells, -1) for kind in kinds])
    occurs = strengths.any(axis=-1) & (lit != 0)
    distinct, numbers = np.unique(lit[occurs], return_inverse=True)
    totals = np.zeros((len(distinct), strengths.shape[-1]))
    np.add.at(totals, numbers, strengths[occurs])

    faults, found = digests.Unclaimed(distinct), []
    digest_of = {kind.syndromes: digest for kind, digest in zip(kinds, lit, strict=True)}
    for kind in [*kinds, *unmerged]:
        numbers = faults.find(digest_of[kind.syndromes])
        cells = kind.strengths.reshape(torus.cells, -1).any(axis=-1) & (numbers >= 0)
        if not faults.left[numbers[cells]].any():
            continue
        # Where a kind may stand, its effect is on qubits that exist and explains its syndromes.
        unexplained = functools.reduce(
            operator.add, kind.syndromes, sector.excitation_map @ kind.effect
        )
        fits = digests.of_syndromes([unexplained], checks, torus) == 0
        for offset, slot in kind.effect.terms:
            fits &= seen(slots[slot], offset).ravel()
        own = totals[numbers] * faults.claim(np.where(fits, numbers, -1))[:, np.newaxis]
        found.append(Mechanism(kind.syndromes, kind.effect, own.reshape(*torus.shape, -1)))
    return [kind for kind in found if kind.strengths.any()]


def _size(kind: Mechanism) -> int:
    return sum(len(syndrome.terms) for syndrome in kind.syndromes)
