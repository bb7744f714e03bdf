"""The results of a sweep so far, in memory and, if a path is given, in a file that only grows."""

import contextlib
import dataclasses
import os
import stat
import sys
import warnings
from collections.abc import Collection, Iterator
from io import FileIO

from polycodes import files, limits
from polycodes.decoding.stats import Stats
from polycodes.errors import PolycodesError, PolycodesWarning, whole_number
from polycodes.studies import results
from polycodes.studies.results import Result
from polycodes.studies.task import Task

_LOCKED_BYTE = 2**31 - 2


class Store:
    def __init__(self, known: dict[str, Result], file: FileIO | None) -> None:
        self._known = known
        self._file = file
        stored = (result for result in reversed(known.values()) if result.drawn)
        latest = max(stored, key=lambda result: result._run, default=None)
        self.last_seed = latest.stats.seed if latest else None
        self._run = latest._run if latest else 0

    @property
    def results(self) -> Collection[Result]:
        return self._known.values()

    def result(self, task: Task, seed: int) -> Result:
        empty = Result(task.series.decoder_name, task.strong_id, task.metadata, Stats(seed))
        return self._known.get(task.strong_id, empty)

    def add(self, task: Task, batch: range, stats: Stats) -> None:
        """A point that is in the file keeps its metadata, since sinter wants them to be equal."""
        if stats.seed != self.last_seed:
            self.last_seed, self._run = stats.seed, self._run + 1
        known, drawn = self.result(task, stats.seed), ((stats.seed, batch.start, batch.stop),)
        row = dataclasses.replace(known, stats=stats, drawn=drawn, _run=self._run)
        if self._file:
            _append(self._file, row.to_row())
        self._known[task.strong_id] = known + row


@contextlib.contextmanager
def open_store(path: files.PathLike | None) -> Iterator[Store]:
    """Opens the store and locks its file. The system drops the lock even if the process dies."""
    if path is None:
        yield Store({}, None)
        return
    with files.blaming(path):
        try:
            file = FileIO(files.expanded(path), "a+")
        except OSError as error:
            raise PolycodesError(f"cannot write to it: {error.strerror}") from None
    with file:
        with files.blaming(path):
            known = _take_over(file)
        yield Store(known, file)


def _take_over(file: FileIO) -> dict[str, Result]:
    """Locks and reads the file, and readies it for more rows. A refused file is left unchanged."""
    status = os.fstat(file.fileno())
    if not stat.S_ISREG(status.st_mode):
        raise PolycodesError("results need an ordinary file, which can be read back")
    whole_number("its size in bytes", status.st_size, 0, limits.RESULTS_BYTES)
    _lock(file)
    file.seek(0)
    data = file.read()
    contents = results.parse(files.decode(data))
    if not contents.is_standard or b"\0" in data[:8]:
        raise PolycodesError(
            "it can be read, but not added to; save it as UTF-8 CSV, with commas and just the "
            "columns " + results.HEADER.strip()
        )
    if contents.is_cut:
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        file.truncate(len(data))
    if not files.decode(data).strip():
        file.truncate(0)
        _append(file, results.HEADER)
    elif not data.endswith((b"\n", b"\r")):
        _append(file, "\n")
    return contents.results


def _append(file: FileIO, text: str) -> None:
    data = text.encode()
    try:
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        raise PolycodesError(f"cannot write to {file.name}: {error.strerror}") from None


def _lock(file: FileIO) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            # A lock on Windows also keeps readers out, so it is put far beyond the contents.
            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise PolycodesError("another sweep is writing to it; wait, or use another file") from None
    except OSError as error:
        warnings.warn(
            f"{file.name} cannot be locked ({error.strerror}), so nothing keeps a second sweep "
            "from drawing the same shots. Those would count once",
            PolycodesWarning,
            stacklevel=2,
        )
