"""The tables from which native code runs a Rule on blocks. Each is an array of 64-bit integers."""

import enum


class Blocks(enum.IntEnum):
    """One machine's.

    Attributes:
        COUNT: The number of blocks.
        CELLS: The number of cells.
        VALID: A vector with the lanes of the last block that are cells.
        CHUNK: The most blocks whose ghosts are made at once.
        COLUMNS: The width of a table of places.
        PHASES: A `BlockPhase` for each phase.
        BANKS: A `BlockBank` for each bank.
        BANK_COUNT: The number of those.
        THREADS: For each thread, its table of places and some vectors to spoil.
        TICK: The Rule's routine for one step.
        STAGING: A byte for each bit of a port.
        JOBS: The first and the end block of each chunk that the current pass runs on.
        PASS: The current `BlockPass`.
        HELPERS: The number of other threads that are waiting for jobs.
        GRAIN: How many jobs a thread takes at once.
        FIRST: The number of jobs that were offered before this pass.
        OFFERED: The number that have been offered.
        CLAIMED: The number that have been taken.
        DONE: The number that have been finished.
    """

    COUNT = 0
    CELLS = enum.auto()
    VALID = enum.auto()
    CHUNK = enum.auto()
    COLUMNS = enum.auto()
    PHASES = enum.auto()
    BANKS = enum.auto()
    BANK_COUNT = enum.auto()
    THREADS = enum.auto()
    TICK = enum.auto()
    STAGING = enum.auto()
    JOBS = enum.auto()
    PASS = enum.auto()
    HELPERS = enum.auto()
    GRAIN = enum.auto()
    FIRST = enum.auto()
    # What the threads race for lies in a cache line of its own.
    OFFERED = 16
    CLAIMED = enum.auto()
    DONE = enum.auto()


class BlockBank(enum.IntEnum):
    """One bank's.

    Attributes:
        WIDTH: Its channels, or 0 if it is scratch.
        IS_WATCHED: Whether `OCCUPIED` is kept up to date.
        IS_PENDING: Whether its channels are pending ones.
        OCCUPIED: A byte for each block: whether any of its bits is set.
        STALE: A byte for each block: not 0 if the spare copy may differ, and 2 if it was just left.
    """

    WIDTH = 0
    IS_WATCHED = enum.auto()
    IS_PENDING = enum.auto()
    OCCUPIED = enum.auto()
    STALE = enum.auto()


class BlockPhase(enum.IntEnum):
    """One phase's. Each list is an address followed by a count.

    Attributes:
        PASSES: Its `BlockPass` records.
        WAKERS: The banks without which a block cannot change. With none, every block is run.
        WRITTEN: Pairs of a bank that it writes, and whether to its spare copy.
    """

    PASSES = 0
    PASS_COUNT = enum.auto()
    WAKERS = enum.auto()
    WAKER_COUNT = enum.auto()
    WRITTEN = enum.auto()
    WRITTEN_COUNT = enum.auto()


class BlockPass(enum.IntEnum):
    """One pass's.

    Attributes:
        ROUTINE: Its code.
        MARGIN: It runs on the blocks within this many of one that has a waker set.
        COST: What one block costs.
        GROUPS: The `Group` records of what it reads in other cells.
        FINISHES: For the last pass, the address of its phase, and otherwise 0.
    """

    ROUTINE = 0
    MARGIN = enum.auto()
    COST = enum.auto()
    GROUPS = enum.auto()
    GROUP_COUNT = enum.auto()
    FINISHES = enum.auto()
