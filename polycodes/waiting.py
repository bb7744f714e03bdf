"""Threads: how many to use, and waits for them that Ctrl-C can break and that survive a fork."""

import functools
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from polycodes import limits
from polycodes.errors import whole_number

_Result_co = TypeVar("_Result_co", covariant=True)
_Result = TypeVar("_Result")

_POLL_SECONDS = 0.1


class Pending(Protocol[_Result_co]):
    """A future of the standard library's or of dask's."""

    def add_done_callback(self, fn: Callable[[Any], object], /) -> None: ...

    def result(self) -> _Result_co: ...

    def cancel(self) -> object: ...


def worker_count(workers: int | None) -> int:
    """`workers`, or by default the number of cores that this process may use."""
    if workers is not None:
        return whole_number("workers", workers, 1, limits.WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def waited_for(future: Pending[_Result], check: Callable[[], None] = lambda: None) -> _Result:
    """Its result. On Windows, a wait without a time limit would ignore Ctrl-C.

    `check` is called whenever the wait is renewed, and may raise to end it.
    """
    # The limit is not given to `result`: dask's client breaks if it runs out during a transfer.
    is_done = threading.Event()
    future.add_done_callback(lambda _: is_done.set())
    while not is_done.wait(_POLL_SECONDS):
        check()
    return future.result()


def fork_safe(lock: Any) -> Any:
    """Makes a fork wait for the lock, so that a child never inherits it held by a lost thread."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock


def _renew_property_locks() -> None:
    """Before Python 3.12, each `cached_property` holds a lock while it computes its value."""
    modules = (m for name, m in list(sys.modules.items()) if name.startswith("polycodes."))
    for owner in (v for module in modules for v in vars(module).values() if isinstance(v, type)):
        for member in vars(owner).values():
            if isinstance(member, functools.cached_property) and hasattr(member, "lock"):
                member.lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_property_locks)
