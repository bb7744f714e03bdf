"""How a command at a patch's port becomes the control signals of its qubits and checks.

A command falls down the tree to all cells at once, and each cell works out its own part from masks.
The signals that a step leaves are for the next round. Like the decoder's orders, commands are for
one sector and in its `SectorView`, and "its basis" is the Pauli of that sector's checks.
"""

import dataclasses
import enum
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polycodes.automaton.bits import ONE, Bit, Channel, any_of, select
from polycodes.automaton.integers import Integer
from polycodes.automaton.ports import Ports
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import in_cells
from polycodes.computation.layout.patches import Tile
from polycodes.computation.layout.schedule import (
    Begin,
    Hadamard,
    Readout,
    Schedule,
    Surgery,
    sector_of,
)
from polycodes.rules.wired.tree import Tree, Wires


class Command(enum.IntEnum):
    """Each is sent for one step. A patch's seams are those on its left and above it."""

    NONE = 0
    RESET = 1
    """Reset all qubits in its basis, and start the checks."""
    RESET_FLIPPED = 2
    """The same, with the lowest row in the other eigenstate, which flips the logical qubit."""
    START = 3
    """Start the checks, whose first outcomes are random."""
    INJECT = 4
    """Reset the qubits on and above the diagonal, start the checks, and load the corner qubit."""
    INJECT_WIDE = 5
    """Reset the qubits above the diagonal, and start the checks."""
    START_SEAM = 6
    STOP_SEAM = 7
    RESET_SEAM = 8
    MEASURE_SEAM = 9
    MEASURE = 10
    """Measure all qubits in its basis, and stop the checks."""
    STOP = 11
    HADAMARD = 12
    """Both sectors get it. In a line, the two layers of the patch then change places."""


_COMMAND_BITS = max(Command).bit_length()
_PART = "controls"

CORNER_STATES = ("0", "1", "+", "-", "+i", "-i", "T", "T†")


class Message(NamedTuple):
    """A command for one round of one sector of a patch.

    Attributes:
        is_z: Whether that sector's basis is Z from then on.
        state: For `Command.INJECT`, the number of one of the `CORNER_STATES`.
    """

    round: int
    sector: int
    tile: Tile
    command: Command
    is_z: bool
    state: int


def messages(schedule: Schedule) -> Iterator[Message]:
    """All that the classical computer has to send for the qubits to follow a schedule."""
    turned: dict[Tile, bool] = {}

    def message(time: int, sector: int, tile: Tile, command: Command, state: int = 0) -> Message:
        return Message(time, sector, tile, command, sector == sector_of("Z", turned[tile]), state)

    for each in schedule.protocols:
        match each:
            case Begin(start, tile=tile, is_injection=True):
                turned[tile], state = each.turned, CORNER_STATES.index(each.state)
                yield message(start, 0, tile, Command.INJECT, state)
                yield message(start, 1, tile, Command.INJECT_WIDE)
            case Begin(start, tile=tile):
                turned[tile] = each.turned
                known = int(each.frame_area(schedule.layout, 0) is not None)
                reset = Command.RESET_FLIPPED if each.state in "1-" else Command.RESET
                yield message(start, known, tile, reset)
                yield message(start, 1 - known, tile, Command.START)
            case Hadamard(start, tile):
                turned[tile] ^= not schedule.layout.is_folded
                yield from (message(start, sector, tile, Command.HADAMARD) for sector in (0, 1))
            case Surgery(start, split, _, (first, second), sector):
                yield message(start, 1 - sector, first, Command.RESET_SEAM)
                yield message(start, sector, second, Command.START_SEAM)
                yield message(split, 1 - sector, first, Command.MEASURE_SEAM)
                yield message(split, sector, second, Command.STOP_SEAM)
            case Readout(start, _, tile, sector):
                yield message(start, sector, tile, Command.MEASURE)
                yield message(start, 1 - sector, tile, Command.STOP)


class Controls:
    """The wires and the signals of one sector.

    Args:
        speed: The cells that a command passes in a step.
    """

    def __init__(self, distance: int, speed: int, sector: int) -> None:
        name, self._speed = f"control{sector}", speed
        self._wires = Wires(Tree(distance.bit_length() - 1), name)
        self._pins = tuple(Channel(f"{name}.pin.{i}") for i in range(_COMMAND_BITS + 4))
        fallen = tuple(self._wires.falling(pin & self._wires.tree.roots) for pin in self._pins)
        command, (is_z, *state) = Integer(fallen[:_COMMAND_BITS]), fallen[_COMMAND_BITS:]
        check, basis = Channel(f"{name}.check"), Channel(f"{name}.is_z")
        values = _signals(command, distance, check)
        values["is_z"] = select(command.is_zero(), basis, is_z)
        self._signals = {Channel(f"{name}.{key}"): value for key, value in values.items()}

        loads = command.equals(Command.INJECT) & in_cells(np.indices((distance,) * 2).sum(0) == 0)
        self._corner = {Channel(f"{name}.load.{i}"): loads & b for i, b in enumerate([ONE, *state])}

    def added_to(self, rule: Rule, mark: str) -> Rule:
        """The Rule with three more ports, whose names end in `mark`.

        - "commands", in at a patch's centre: the bits of the command, `is_z`, and the state's bits;
        - "signals", out of every cell: what to do with its qubits and its check;
        - "corner", out of a patch's first cell: whether to load its qubit, and then the state.
        """
        outputs = {f"signals{mark}": tuple(self._signals), f"corner{mark}": tuple(self._corner)}
        advance = Phase(self._wires.advance, part=_PART)
        decode = Phase(self._signals | self._corner, part=_PART)
        return dataclasses.replace(
            rule,
            phases=(*rule.phases, *[advance] * self._speed, decode),
            inputs=Ports(rule.inputs.by_name | {f"commands{mark}": self._pins}),
            outputs=Ports(rule.outputs.by_name | outputs),
        )


def _signals(command: Integer, distance: int, check: Channel) -> dict[str, Bit]:
    """A cell's first qubit is always in the patch. Its second, and its check, may be in a seam."""

    def on(*commands: Command) -> Bit:
        return any_of(map(command.equals, commands))

    x, y = np.indices((distance, distance))
    inner, top = in_cells(x > 0), in_cells(y == distance - 1)
    second, top_seam = inner & ~top, inner & top
    resets = on(Command.RESET, Command.RESET_FLIPPED)
    narrow, wide = on(Command.INJECT), on(Command.INJECT_WIDE)
    resets_second = resets | narrow & in_cells(x <= y + 1) | wide & in_cells(x <= y)
    starts = resets | narrow | wide | on(Command.START)
    seam_starts = on(Command.START_SEAM) & ~inner
    stops = on(Command.MEASURE, Command.STOP) | on(Command.STOP_SEAM) & ~inner
    random = on(Command.START) | narrow & in_cells(x > y) | wide & in_cells(x >= y)
    return {
        "reset0": resets | narrow & in_cells(x <= y) | wide & in_cells(x < y),
        "reset1": resets_second & second | on(Command.RESET_SEAM) & top_seam,
        "flip0": on(Command.RESET_FLIPPED) & in_cells(y == 0),
        "hadamard0": on(Command.HADAMARD),
        "hadamard1": on(Command.HADAMARD) & second,
        "measure0": on(Command.MEASURE),
        "measure1": on(Command.MEASURE) & second | on(Command.MEASURE_SEAM) & top_seam,
        "check": check & ~stops | starts & inner | seam_starts,
        "random": random & inner | seam_starts,
    }
