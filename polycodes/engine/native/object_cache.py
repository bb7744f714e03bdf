"""Machine code, kept on disk between runs and shared by processes.

An entry is a checksum followed by an object file. It appears whole or not at all, so processes need
no lock. The cache is only a short cut: whatever goes wrong with it, the code is compiled again.
"""

import contextlib
import hashlib
import os
import stat
from collections.abc import Callable
from pathlib import Path

from polycodes import files, limits
from polycodes.caches import cache_folder
from polycodes.errors import PolycodesError

_FOLDER = "machine-code"
_CHECKSUM_BYTES = 32


def cached(key: str, compile: Callable[[], bytes]) -> bytes:
    """The code that is stored under `key`, or else new code. The key is all that it depends on."""
    if (folder := _own_folder()) is None:
        return compile()
    digest = hashlib.sha256(key.encode())
    path = folder / digest.hexdigest()[:32]

    def checksum(code: bytes) -> bytes:
        return hashlib.sha256(digest.digest() + code).digest()

    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= limits.CACHE_BYTES:
            entry = path.read_bytes()
            if entry[:_CHECKSUM_BYTES] == checksum(code := entry[_CHECKSUM_BYTES:]):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return code
    code = compile()
    with contextlib.suppress(OSError, PolycodesError):
        path.unlink(missing_ok=True)
        files.write_file(path, checksum(code) + code)
        _trim(folder)
    return code


def _own_folder() -> Path | None:
    """Code is never run from a folder in which another user could have put it."""
    if (release := cache_folder()) is None:
        return None
    try:
        release.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder := release / _FOLDER).mkdir(mode=0o700, exist_ok=True)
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
    for path in folder.parent.parent.glob(f"*/{_FOLDER}/*"):
        with contextlib.suppress(OSError):
            entries.append(((status := path.stat()).st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > limits.CACHE_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
