"""The choices of `auto`, kept on disk between runs.

An entry is JSON with a checksum, and is checked like a recipe before it is used. The cache is only
a short cut: whatever goes wrong with it, the search is run instead.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable

from polycodes import files
from polycodes.caches import cache_folder
from polycodes.errors import PolycodesError
from polycodes.rules.core.family import Family
from polycodes.rules.families import family_named
from polycodes.version import VERSION


def cached(key: object, search: Callable[[], Family], check: Callable[[Family], object]) -> Family:
    """The family stored under `key` if `check` raises nothing on it, or else a new one."""
    if (folder := cache_folder()) is None:
        return search()
    path = folder / f"{_digest(key)}.json"
    with contextlib.suppress(PolycodesError):
        entry = files.fields(files.read_document(path), ["checksum", "family", "parameters"])
        if entry["checksum"] == _digest([key, entry["family"], entry["parameters"]]):
            check(family := family_named(entry["family"]).with_parameters(entry["parameters"]))
            return family
    family = search()
    with contextlib.suppress(OSError, PolycodesError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        entry = {"family": family.name, "parameters": family.parameters()}
        entry["checksum"] = _digest([key, *entry.values()])
        files.write_file(path, files.to_json(entry) + "\n")
    return family


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps([VERSION, value]).encode()).hexdigest()[:32]
