"""The folder in which results that can be worked out again are kept between runs."""

import os
from pathlib import Path

from polycodes.version import VERSION


def cache_folder() -> Path | None:
    """This release's part of it, which may not exist yet, or None if caching is off."""
    import platformdirs

    given = os.environ.get("POLYCODES_CACHE")
    if given is not None and given.strip().lower() in ("", "off"):
        return None
    try:
        return Path(given or platformdirs.user_cache_path("polycodes")).expanduser() / VERSION
    except (RuntimeError, KeyError, OSError):
        return None  # There is no such home folder.
