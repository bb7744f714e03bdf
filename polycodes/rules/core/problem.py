"""What a Rule is built for."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Bit, Channel, Role
from polycodes.automaton.rule import Phase, Rule
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, instance, listed
from polycodes.faults.model import FaultModel
from polycodes.faults.time import Time
from polycodes.rules.core.masks import Masks, cached_masks
from polycodes.rules.core.moves import correction, toggled

_ONE_SYNDROME = Time()


@dataclass(frozen=True)
class Problem:
    """One decoding problem, as it is handed to `Family.rule`, with the channels that rules share.

    Attributes:
        faults: What can go wrong in a middle round. For a family that takes a whole history at
            once, they are the faults of all rounds, and time is their last axis and the torus's.
        torus: The lattice. A rule that does not look at it is the same at every size.
        basis: The Gröbner basis of the syndromes, for the built-in families that have one.
        time: Whether the rule gets one syndrome, a whole history or a stream.
    """

    faults: FaultModel
    torus: Torus
    basis: GroebnerBasis | None = None
    time: Time = _ONE_SYNDROME
    _space: "Problem | None" = field(default=None, repr=False)
    _spectators: frozenset[int] = field(default=frozenset(), repr=False)

    def __post_init__(self) -> None:
        if self.faults.has_rounds and not self.time.has_rounds:
            vars(self).update(time=Time("stream", period=self.faults.period))

    @property
    def sector(self) -> Sector:
        """The checks, the error slots, and the map ε between them."""
        return self.faults.sector

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return len(self.torus.shape)

    @property
    def masks(self) -> Masks:
        """Where the checks and error slots exist, as `check_masks` and `slot_masks`."""
        return cached_masks(self.sector, self.torus)

    @property
    def in_space(self) -> "Problem":
        """The problem of a single round, if this one is of a whole history, or else itself."""
        return self._space or self

    @property
    def spectators(self) -> frozenset[int]:
        """The checks of a circuit's sectors that guard no observable, and so need no correction."""
        return self._spectators

    @functools.cached_property
    def defects(self) -> tuple[Channel, ...]:
        """For each check, the channel that is set while that check is lit."""
        return tuple(Channel(f"defect{a}", Role.DEFECT) for a in range(len(self.sector.checks)))

    @functools.cached_property
    def corrections(self) -> tuple[Channel, ...]:
        """For each error slot, the channel that holds its correction."""
        return tuple(map(correction, range(len(self.sector.slots))))

    def flipped(self, flips: Sequence[Bit]) -> dict[Channel, Bit]:
        """Flips qubits: their corrections are toggled, and so are the defects that they touch.

        Args:
            flips: For each error slot, an expression that is set in the cells where it is flipped.
                On an open patch, a qubit that does not exist is never flipped.

        Returns:
            The updates, for a `Phase`.
        """
        sector, wanted = self.sector, listed("flips", flips)
        if len(wanted) != len(sector.slots):
            raise PolycodesError(
                f"flips must have one expression for each of the {len(sector.slots)} error slots, "
                f"got {len(wanted)}"
            )
        updates: dict[Channel, Bit] = {}
        for slot, column in enumerate(sector.excitation_map.columns):
            flip = instance("a flip", wanted[slot], Bit) & self.masks.slot_masks[slot]
            updates[correction(slot)] = correction(slot) ^ flip
            updates |= toggled(updates, self.defects, column.terms, flip)
        for defect, exists in zip(self.defects, self.masks.check_masks, strict=True):
            updates[defect] = updates.get(defect, defect) & exists
        return updates

    def rule(self, *phases: Phase) -> Rule:
        """The usual Rule: it starts from `defects`, and is done when none is left.

        If the family is streaming, each step first adds the round's events to `defects`.

        Args:
            *phases: What it does in each step.

        Returns:
            The Rule, whose outputs are `corrections`.
        """
        inputs = self.defects
        held: list[tuple[Channel, ...]] = [(defect,) for defect in self.defects]
        if self.time.is_stream:
            inputs = tuple(Channel(f"event{a}") for a in range(len(self.defects)))
            pairs = list(zip(self.defects, inputs, strict=True))
            intake = {defect: defect ^ event for defect, event in pairs}
            phases = Phase(intake | dict.fromkeys(inputs, ZERO)), *phases
            held = list(pairs)
        ports = inputs, self.corrections, self.defects
        return Rule(self.dimension, phases, *ports, self.time.is_stream, tuple(held))
