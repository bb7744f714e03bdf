"""The array of integers through which native code reaches a machine."""

import enum


class Register(enum.IntEnum):
    """Most entries are addresses.

    Attributes:
        BANKS: For each bank, its address and that of its spare copy.
        HOMES: The same as they are at time zero.
        PLACES: For each spacing, the address of a table with a row for each of its cells.
        CELLS: For each spacing, the number of those rows.
        MASKS: The vectors that the table's entries for masks number.
        SCHEDULE: For each clock, its period, its number of changes, and those.
        CLOCKS: The value of each clock in this step, as 0 or −1.
        OCCUPANCY: For each bank, a vector with the lanes in which any of its bits is set.
        TIME: The number of this step.
        LIVE: A bit for each lane that has not finished.
        SPENT: What it has cost to bring a lane this far, and so what starting it again would cost.
        IMPATIENT: Whether stragglers may be set aside.
        CANCELLED: Whether to stop.
        BLOCK_PHASE: If the lanes are cells, the routine that runs a phase, and otherwise 0.
        BLOCKS: What that routine works from.
        CARRY: If stragglers can move to a machine whose lanes are cells, the routine that does it.
        CARRIER: What that routine works from.
        BREAK_EVEN: How many stragglers cost as much there as a whole batch does here.
    """

    BANKS = 0
    HOMES = enum.auto()
    PLACES = enum.auto()
    CELLS = enum.auto()
    MASKS = enum.auto()
    SCHEDULE = enum.auto()
    CLOCKS = enum.auto()
    OCCUPANCY = enum.auto()
    TIME = enum.auto()
    LIVE = enum.auto()
    SPENT = enum.auto()
    IMPATIENT = enum.auto()
    CANCELLED = enum.auto()
    BLOCK_PHASE = enum.auto()
    BLOCKS = enum.auto()
    CARRY = enum.auto()
    CARRIER = enum.auto()
    BREAK_EVEN = enum.auto()
