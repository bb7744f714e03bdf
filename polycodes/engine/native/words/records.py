"""The tables from which native code runs a Rule in words. A *list* is an address and a count."""

import enum


class Words(enum.IntEnum):
    """One machine's.

    Attributes:
        MEMORY: The address from which the places of planes are counted.
        STATE: The bytes at its start that `clear` sets to zero.
        CLOCKS: For each clock, the place of its plane, its period, its number of changes and those.
        TIMING: The `Job` that works out which phases are due.
        STEP: The address of a `WordPhase` for each phase of a step.
        PENDING: The `Scan`s of the pending channels.
        TIME: The number of this step.
        CHANGES: How often the state may have changed.
        IDLE: For each distinct phase, the value of `CHANGES` when it was last found idle.
        CANCELLED: Whether to stop.
    """

    MEMORY = 0
    STATE = enum.auto()
    CLOCKS = enum.auto()
    CLOCK_COUNT = enum.auto()
    TIMING = enum.auto()
    STEP = enum.auto()
    STEP_COUNT = enum.auto()
    PENDING = enum.auto()
    PENDING_COUNT = enum.auto()
    TIME = enum.auto()
    CHANGES = enum.auto()
    IDLE = enum.auto()
    CANCELLED = enum.auto()


class WordPhase(enum.IntEnum):
    """One phase's.

    Attributes:
        NUMBER: Its place among the distinct phases.
        IS_DUE: The place of the byte that says whether its clocks let it run.
        JOBS: Its `Job`s.
        WAKERS: The `Scan`s of which one must find something for it to run. With none, it runs.
        SERVED: The same, once the last input has been written.
    """

    NUMBER = 0
    IS_DUE = enum.auto()
    JOBS = enum.auto()
    JOB_COUNT = enum.auto()
    WAKERS = enum.auto()
    WAKER_COUNT = enum.auto()
    SERVED = enum.auto()
    SERVED_COUNT = enum.auto()


class Job(enum.IntEnum):
    """A call of a kernel."""

    KERNEL = 0
    TABLE = enum.auto()
    ROWS = enum.auto()


class Scan(enum.IntEnum):
    """A search of a plane for any of some `BITS`, in the bytes that the plane `VALID` marks."""

    PLANE = 0
    VALID = enum.auto()
    SIZE = enum.auto()
    BITS = enum.auto()


class Wire(enum.IntEnum):
    """Where the bits from `FIRST` to `END` of a port lie: as `BITS` of the bytes at `PLACES`."""

    FIRST = 0
    END = enum.auto()
    PLACES = enum.auto()
    BITS = enum.auto()
