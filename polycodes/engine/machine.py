"""What every back end offers: the cells of one torus, for a fixed number of shots side by side."""

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import Channel
from polycodes.engine.draws import FaultTable

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Bits = NDArray[np.uint8]
"""Zeros and ones, one row a shot."""

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Port:
    """Channels seen from outside as one row of bits: channel i of a cell is at i·cells + cell.

    A channel with a spacing takes up only as many bits as it has cells.

    Attributes:
        kept: If given, the row has only these of the indices.
    """

    channels: tuple[Channel, ...]
    kept: Indices | None = None

    def width(self, torus: Torus) -> int:
        return sum(self.sizes(torus)) if self.kept is None else len(self.kept)

    def sizes(self, torus: Torus) -> list[int]:
        spacings = [channel.spacing for channel in self.channels]
        return [torus.cells if each == 1 else torus.coarsened(each).cells for each in spacings]

    def spread(self, rows: Bits, cells: int) -> Bits:
        """Rows of the port as (…, channels, cells), with zeros for the indices left out."""
        full = np.zeros((*rows.shape[:-1], len(self.channels) * cells), np.uint8)
        full[..., self.selection] = rows
        return full.reshape(*rows.shape[:-1], len(self.channels), cells)

    @property
    def selection(self) -> Indices | slice:
        return slice(None) if self.kept is None else self.kept


@dataclass(frozen=True)
class Use:
    """What a caller promises about the machines that it asks for. It changes no result.

    Attributes:
        most_lanes: The most shots that a batch needs room for.
        is_stepwise: Whether it will `advance` a rule that does not stream, or only `settle` it.
        ports: If given, it writes nothing but these, and reads nothing else after `settle`.
    """

    most_lanes: int | None = None
    is_stepwise: bool = False
    ports: tuple[Port, ...] | None = None


class Ending(enum.IntEnum):
    """Why a lane stopped."""

    FINISHED = 0
    OUT_OF_STEPS = 1
    SET_ASIDE = 2


class Operation(Protocol):
    """Something that a machine does to a batch of shots. Only that machine can run it."""


class StrayValue(Exception):
    """An array that was to be written holds something other than 0 and 1."""


class Cancelled(Exception):
    """The machine was told to stop."""


class Sampler(Protocol):
    """Draws the faults of a machine's shots. They stay outside it: the Rule sees only events."""

    def clear(self) -> Operation:
        """Forgets all faults."""

    def add_round(self, port: Port, stretch: range) -> Operation:
        """Adds to the port the events of the machine's round, which lies in this stretch."""

    def read_errors(self, bits: Bits) -> Operation:
        """Sets `bits[shot]` to the sum of the errors on the data so far."""

    def judge(self, observables: "csr_matrix", port: Port, failed: Bits) -> Operation:
        """Sets `failed[shot]` to whether that sum plus the port flips any observable.

        The port may be narrower than the errors, and then adds to the first of them.
        """


class Machine(Protocol):
    """Each shot of a batch runs in a lane of its own, and no lane affects another.

    Work is first described, as operations, and then run on any number of batches in one call. So a
    native machine does not return to Python in between, and threads do not wait for one another.
    Arrays have a row for each shot, and are indexed by the shot numbers that are given to `run`.

    Attributes:
        lanes: The number of shots in a batch.
    """

    lanes: int

    def clear(self) -> Operation:
        """Sets every channel and the time to zero."""

    def write(self, port: Port, bits: Bits) -> Operation:
        """Sets the port to `bits[shot]`, or to `bits[shot, time]` if it has three axes."""

    def read(self, port: Port, bits: Bits) -> Operation:
        """Sets `bits[shot]` to the port."""

    def move_bytes(
        self, way: str, channels: Sequence[Channel], lowest: Port, rows: Bits
    ) -> Operation | None:
        """A "write" or a "read" of whole registers, or None unless it holds each in one byte.

        `channels` are the bits of one register after another, and `lowest` has the first of each.
        """

    def advance(self, steps: int) -> Operation:
        """Runs this many steps."""

    def settle(self, limit: int, endings: Bits, steps: Indices) -> Operation:
        """Runs until every shot has finished, for at most `limit` steps, and notes how each ended.

        If there are several batches, a machine may stop sooner and set the stragglers aside, once
        starting them again in fuller lanes is the cheaper way. Afterwards only the Rule's outputs
        have a meaning.
        """

    def sampler(self, table: FaultTable, numbers: Indices) -> Sampler:
        """Operations that draw these faults, with the random stream of shot `numbers[shot]`."""

    def repeat(self, operations: Sequence[Operation], times: int, /) -> Operation:
        """The operations in turn, so many times."""

    def run(self, operations: Sequence[Operation], shots: Indices, /) -> None:
        """Does the operations on each batch of `shots`."""

    def prepared(self, operations: Sequence[Operation], shots: Indices, /) -> Callable[[], None]:
        """`run` as a call that costs next to nothing, for work that is done again and again."""

    def cancel(self) -> None:
        """Makes `run` raise `Cancelled`, now or later. Any thread may call it."""
