"""Shares any number of shots among lanes and threads, in bounded memory."""

import contextlib
import math
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from polycodes import limits
from polycodes.engine.machine import Bits, Cancelled, Ending, Indices, Machine, Operation
from polycodes.waiting import waited_for, worker_count

_Result = TypeVar("_Result")

Job = tuple[Machine, Sequence[Operation], Indices]
"""A machine, and the arguments of its `run`."""

_MOST_BATCHES, _MOST_SINGLES = 256, 65536
_PART_BYTES = 2**28


@dataclass(frozen=True)
class Engine:
    """A Rule on a torus, ready to run.

    Attributes:
        new_machine: Makes a machine, for one thread to drive. It may be told how many threads in
            all can work on it.
        lanes: The shots that a machine runs side by side.
        machine_bytes: The memory of one machine.
        samples: Whether its machines can draw faults.
        step_cost: About the most gates that a step works out, counting a whole vector as one.
    """

    new_machine: Callable[..., Machine]
    lanes: int
    machine_bytes: int
    samples: bool = True
    step_cost: float = math.inf

    @property
    def most_machines(self) -> int:
        """How many fit in the limit on memory."""
        return max(1, limits.MACHINE_BYTES // self.machine_bytes)

    def share(
        self, shots: range, workers: int | None, work: Callable[[Machine, range], _Result]
    ) -> Iterator[_Result]:
        """The results of `work` on parts of `shots`, in order, from as many threads as fit."""
        threads = worker_count(workers)
        count = min(threads, self.most_machines, max(1, -(-len(shots) // self.lanes)))
        parts = split(shots, self.lanes, self.machine_bytes, count)
        return in_threads(parts, [self.new_machine(threads // count) for _ in range(count)], work)


class Stop:
    """Cancels the machines that are running under it, and any that start later."""

    def __init__(self) -> None:
        self.is_set = False
        self._machines: set[Machine] = set()

    @contextlib.contextmanager
    def watching(self, machine: Machine) -> Iterator[Machine]:
        self._machines.add(machine)
        try:
            if self.is_set:
                machine.cancel()
            yield machine
        finally:
            self._machines.discard(machine)

    def check(self) -> None:
        """For work outside a machine."""
        if self.is_set:
            raise Cancelled

    def set(self) -> None:
        self.is_set = True
        for machine in list(self._machines):
            machine.cancel()


def split(shots: range, lanes: int, batch_bytes: int, workers: int) -> Iterator[range]:
    """Cuts `shots` into parts of whole batches, with at least one part for each worker.

    Parts are long, so that the stragglers of several batches can fill another.
    """
    batches = -(-len(shots) // lanes)
    longest = max(4, _PART_BYTES // batch_bytes)
    longest = min(_MOST_BATCHES, longest) if lanes > 1 else min(_MOST_SINGLES, 16 * longest)
    parts = workers * -(-batches // (workers * longest))
    size = lanes * max(1, -(-batches // max(1, parts)))
    return (shots[start : start + size] for start in range(0, len(shots), size))


def run_to_the_end(machine: Machine, operations: Sequence[Operation], endings: Bits) -> None:
    """Runs operations, which fill in `endings`, on every shot until none is set aside.

    Most shots finish long before the slowest. Those set aside start again from their first step
    beside other stragglers, which moves no state and leaves every result as it would have been.
    """
    waiting = np.arange(len(endings))
    while len(waiting):
        machine.run(operations, waiting)
        waiting = np.flatnonzero(endings == Ending.SET_ASIDE)


def run_interruptibly(jobs: Sequence[Job], threads: int = 1) -> None:
    """`machine.run(operations, shots)` for each job, in a way that an interrupt can stop."""
    pool, stop = ThreadPoolExecutor(threads, "polycodes"), Stop()

    def run(machine: Machine, operations: Sequence[Operation], shots: Indices) -> None:
        with stop.watching(machine):
            machine.run(operations, shots)

    try:
        for future in [pool.submit(run, *job) for job in jobs]:
            waited_for(future)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def in_threads(
    parts: Iterator[range], machines: Sequence[Machine], work: Callable[[Machine, range], _Result]
) -> Iterator[_Result]:
    """`work(machine, part)` for each part, in order, with a thread for each machine.

    An exception in a thread is raised here. However the caller leaves, the threads are stopped.
    Even one machine gets a thread, because only a main thread that waits in Python sees an
    interrupt.
    """
    idle: queue.SimpleQueue[Machine] = queue.SimpleQueue()
    for machine in machines:
        idle.put(machine)

    def run(part: range) -> _Result:
        machine = idle.get()
        try:
            return work(machine, part)
        finally:
            idle.put(machine)

    pool = ThreadPoolExecutor(len(machines), "polycodes")
    try:
        running: deque[Future[_Result]] = deque()
        for part in parts:
            running.append(pool.submit(run, part))
            if len(running) > 2 * len(machines):
                yield waited_for(running.popleft())
        while running:
            yield waited_for(running.popleft())
    finally:
        for machine in machines:
            machine.cancel()
        pool.shutdown(cancel_futures=True)
