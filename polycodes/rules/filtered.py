"""The division after a local filter: a fixed number of rounds of min-sum."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.monomials import negate
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Channel, any_of
from polycodes.automaton.integers import Integer
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import during, periodic
from polycodes.codes.stabilizers import Sector
from polycodes.rules.division import Division
from polycodes.rules.family import parameter, whole
from polycodes.rules.minsum import Filtering, Variable, one_round, qubit_faults
from polycodes.rules.moves import Updates, correction


@dataclass(frozen=True, kw_only=True)
class FilteredDivision(Division, Filtering):
    """A qubit's correction follows its belief, but changes only while one of its checks is lit.

    So the filter does nothing where there are no defects, and a shot is done as soon as its beliefs
    explain the syndrome.

    Attributes:
        rounds: The length of the filter, in steps of one round each.
        leg: The rounds for which each entry of `memory` is used.
        restart: If not 0, the filter starts afresh on the defects that are left after so many legs.
    """

    name = "filtered-division"

    rounds: int = parameter(240, whole(0, 2**16))
    leg: int = parameter(15, whole(1, 2**16))
    restart: int = parameter(0, whole(0, 2**16))

    @property
    def prelude_steps(self) -> int:
        return self.rounds

    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        division = super().rule(sector, basis, torus)
        prelude = self._filter(sector, division.inputs) if self.rounds else []
        return dataclasses.replace(division, phases=(*prelude, *division.phases))

    def _filter(self, sector: Sector, defects: Sequence[Channel]) -> list[Phase]:
        faults = qubit_faults(sector)
        variables = [
            Variable(f"fault{j}", f.lights, self.prior + j * self.prior_step, self, len(f.lights))
            for j, f in enumerate(faults)
        ]
        applied = [Channel(f"fault{j}.applied") for j in range(len(faults))]
        syndromes = [Channel(f"syndrome{a}") for a in range(len(defects))]

        start: Updates = dict(zip(syndromes, defects, strict=True))
        for variable, is_applied in zip(variables, applied, strict=True):
            start |= variable.reset() | {is_applied: ZERO}
        running = during(0, self.rounds)
        phases = [Phase(start, running & periodic(self.leg * self.restart or self.rounds))]

        kinds = range(len(faults))
        for layer in [[j] for j in kinds] if self.layered else [kinds]:
            remembered = {variables[j]: self._remembered(variables[j], j) for j in layer}
            updates, believes = one_round(variables, dict(enumerate(syndromes)), remembered)
            for j in layer:
                near_a_defect = any_of(defects[a].at(*cell) for cell, a in faults[j].lights)
                flips = (believes[variables[j]] ^ applied[j]) & near_a_defect
                for channel in applied[j], *map(correction, faults[j].slots):
                    updates[channel] = updates.get(channel, channel) ^ flips
                for cell, a in faults[j].lights:
                    updates[defects[a]] = updates.get(defects[a], defects[a]) ^ flips.at(
                        *negate(cell)
                    )
            phases.append(Phase(updates, running))
        return phases

    def _remembered(self, variable: Variable, kind: int) -> Integer:
        """Each kind of fault is one leg further through the list, so not all are shaken at once."""
        count = len(self.memory)
        choices = [variable.remembered(self.memory[(i + kind) % count]) for i in range(count)]
        chosen = choices[0]
        for i in range(1, count):
            chosen = chosen.replaced(
                periodic(self.leg * count, self.leg * i, self.leg * (i + 1)), choices[i]
            )
        return chosen
