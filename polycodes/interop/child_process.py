"""Runs another library's decoder in a child process, which can be killed.

ldpc holds the interpreter's lock while it sets up and while it decodes. On a large code that takes
minutes, during which Ctrl-C would not be heard.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from polycodes.engine.batches import Stop
from polycodes.errors import PolycodesError
from polycodes.waiting import waited_for


class ChildProcess:
    """Calls `make()` once in the child, and then its result with each argument and a `Stop`."""

    def __init__(self, make: Callable[[], Callable[[Any, Stop], Any]]) -> None:
        self._make = make
        self._child: subprocess.Popen[bytes] | None = None

    def __call__(self, argument: object, stop: Stop) -> Any:
        messages = [argument] if self._child else [self._make, argument]
        child = self._child = self._child or self._start()
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(_exchange, child, messages)
            try:
                return waited_for(answer, stop.check)
            except BaseException:
                self._child = None
                child.kill()
                raise

    def _start(self) -> "subprocess.Popen[bytes]":
        child = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        weakref.finalize(self, _end, child)
        return child


def serve() -> None:
    with contextlib.suppress(EOFError, BrokenPipeError):
        function = pickle.load(sys.stdin.buffer)()
        while True:
            pickle.dump(function(pickle.load(sys.stdin.buffer), Stop()), sys.stdout.buffer)
            sys.stdout.buffer.flush()


def _exchange(child: Any, messages: list[object]) -> Any:
    try:
        for message in messages:
            pickle.dump(message, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise PolycodesError(
            "the baseline's process has died, perhaps for lack of memory"
        ) from None


def _end(child: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(OSError), child:
        child.kill()
