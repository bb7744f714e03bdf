"""Results that can be worked out again, kept on disk between runs and shared by processes.

An entry, such as machine code, is a checksum followed by its contents. It appears whole or not at
all, so processes need no lock. Whatever goes wrong with the cache, the contents are made again.
"""

import contextlib
import functools
import hashlib
import os
import stat
from collections.abc import Callable
from pathlib import Path

from polycodes import files, limits
from polycodes.errors import PolycodesError
from polycodes.version import VERSION

_CODE = "machine-code"
_CHECKSUM_BYTES = 32
_EMITTING = "algebra", "machine_code", "codes/distance", "automaton", "engine"


def cache_folder() -> Path | None:
    """This release's part of the cache, which may not exist yet, or None if caching is off."""
    import platformdirs

    given = os.environ.get("POLYCODES_CACHE")
    if given is not None and given.strip().lower() in ("", "off"):
        return None
    try:
        return Path(given or platformdirs.user_cache_path("polycodes")).expanduser() / VERSION
    except (RuntimeError, KeyError, OSError):
        return None  # There is no such home folder.


def cached_bytes(key: Callable[[], str], make: Callable[[], bytes]) -> bytes:
    """What is stored under the key, or else what `make` returns.

    The key must hold all that the contents depend on, beside the source of the engine.
    """
    if (folder := _code_folder()) is None:
        return make()
    digest = hashlib.sha256(_source_digest() + key().encode()).digest()
    path = folder / digest.hex()[:32]

    def checksum(contents: bytes) -> bytes:
        return hashlib.sha256(digest + contents).digest()

    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= limits.CACHE_BYTES:
            entry = path.read_bytes()
            if entry[:_CHECKSUM_BYTES] == checksum(contents := entry[_CHECKSUM_BYTES:]):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return contents
    contents = make()
    with contextlib.suppress(OSError, PolycodesError):
        if len(contents) <= limits.CACHE_BYTES // 4:
            path.unlink(missing_ok=True)
            files.write_file(path, checksum(contents) + contents)
            _trim(folder)
    return contents


@functools.cache
def _source_digest() -> bytes:
    """A checkout changes more often than its version does."""
    digest = hashlib.sha256(VERSION.encode())
    packages = (Path(__file__).parent / name for name in _EMITTING)
    for path in sorted(path for package in packages for path in package.rglob("*.py")):
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes())
    return digest.digest()


def _code_folder() -> Path | None:
    """Code is never run from a folder in which another user could have put it."""
    if (release := cache_folder()) is None:
        return None
    try:
        release.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder := release / _CODE).mkdir(mode=0o700, exist_ok=True)
        status = folder.stat()
    except (OSError, ValueError):
        return None
    if hasattr(os, "getuid"):
        is_open = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        return None if is_open or status.st_uid != os.getuid() else folder
    return folder


def _trim(folder: Path) -> None:
    """Removes the entries that have lain unused for longest, of any release, until the rest fit."""
    entries = []
    for path in folder.parent.parent.glob(f"*/{_CODE}/*"):
        with contextlib.suppress(OSError):
            entries.append(((status := path.stat()).st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > limits.CACHE_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
