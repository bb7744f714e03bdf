"""The one place where users' files are read and written."""

import codecs
import contextlib
import itertools
import json
import os
import re
import secrets
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from polycodes import limits, nesting
from polycodes.errors import (
    LimitError,
    ParseError,
    PolycodesError,
    PolycodesWarning,
    brief,
    unknown,
    whole_number,
)

PathLike = str | os.PathLike[str]
"""The path of a file, as text or as a `pathlib.Path`."""

FORMAT = 1
"""The version of the code, recipe and compiled decoder formats that this release writes."""

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Control characters, overrides of the writing direction, and halves of a character.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def shipped(folder: str) -> dict[str, Path]:
    """The data files of `catalog` or `decoders`, by name."""
    package = Path(__file__).parent
    # A wheel has the data inside the package, and a checkout has it beside the package.
    home = package / folder if (package / folder).is_dir() else package.parent / folder
    return dict(sorted((path.stem, path) for path in home.glob("*.toml")))


def locate(kind: str, source: PathLike, folder: str, others: Iterable[str] = ()) -> Path:
    """The file for a name that ships in `folder`, or else a path. `others` are suggested too."""
    if not isinstance(source, str | os.PathLike):
        raise PolycodesError(
            f"expected a {kind}, its name or the path of its file, got {brief(source)}"
        )
    names = shipped(folder)
    if isinstance(source, str):
        if source in names:
            return names[source]
        if not os.path.exists(source) and not any(mark in source for mark in "./\\"):
            if (name := source.strip().lower().replace("_", "-")) in names:
                return names[name]
            raise unknown(kind, source, [*names, *others])
    return expanded(source)


def expanded(path: PathLike) -> Path:
    """The path with a leading ~ or ~user replaced by that home folder."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise PolycodesError(f"expected the path of a file, got {brief(path)}")
    found = Path(os.path.expanduser(path))
    # A name such as ~draft.toml is that of a file, and a folder may have such a name too.
    home, *rest = found.parts or ("",)
    if str(path).startswith("~") and home.startswith("~") and rest and not os.path.exists(home):
        raise PolycodesError(f"there is no home folder {brief(home)}; write the path in full")
    return found


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Puts `place` in front of the message of any `PolycodesError` raised within the block."""
    try:
        yield
    except PolycodesError as error:
        raise type(error)(f"{place}: {error}") from None


def read_document(path: Path) -> Any:
    """The contents of a TOML or JSON file, in any Unicode encoding and with any line ends."""
    text = read_text(path)
    if not text.strip():
        raise ParseError("the file is empty")
    if text.lstrip().startswith("{"):
        return parse_json(text)
    nesting.require_shallow_text(text)
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        if path.suffix.lower() == ".json":
            raise ParseError("not valid JSON: it must start with {, and has no comments") from None
        hint = "; put text with a backslash in 'single quotes'" if "\\" in str(error) else ""
        raise ParseError(f"not valid TOML: {error}{hint}") from None
    nesting.require_modest(document)
    return document


def parse_json(text: str) -> Any:
    nesting.require_shallow_text(text)
    try:
        document = json.loads(text, object_pairs_hook=_once_each)
    except ValueError as error:
        raise ParseError(f"not valid JSON: {error}") from None
    nesting.require_modest(document)
    return document


def write_document(path: PathLike, document: dict[str, Any]) -> None:
    """As JSON if the name says so, and otherwise as TOML."""
    is_json = str(path).lower().endswith(".json")
    write_file(path, to_json(document) + "\n" if is_json else tomli_w.dumps(document))


def typed_value(text: str) -> object:
    """A value as typed on the command line: a whole number, true or false, or else the text."""
    text = text.strip().strip("'\"")
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    if re.fullmatch(r"[0-9]{1,6}[eE]\+?[0-9]", text):
        return int(float(text))
    return {"true": True, "false": False}.get(text.lower(), text)


def fields(
    table: object, required: Sequence[str], optional: Sequence[str] = (), kind: str = "key"
) -> dict[str, Any]:
    """The entries of a table under the given keys, whatever their letter case in the table."""
    if not isinstance(table, Mapping):
        raise PolycodesError(f"expected a table of keys and values, got {brief(table)}")
    known = {key.lower(): key for key in (*required, *optional)}
    found: dict[str, Any] = {}
    for written, value in table.items():
        key = known.get(str(written).strip().lower().replace("-", "_"))
        if key is None:
            raise unknown(kind, written, known.values())
        if key in found:
            raise PolycodesError(f"the {kind} {key!r} is given twice")
        found[key] = value
    for key in required:
        if key not in found:
            raise PolycodesError(f"the key {key!r} is missing")
    return found


def versioned_fields(
    table: object, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    """`fields` of a whole document, which may state a `format` no newer than this release's."""
    for key, value in table.items() if isinstance(table, Mapping) else ():
        if str(key).lower() == "format" and whole_number("format", value, 1) > FORMAT:
            raise PolycodesError(
                f"this release reads formats up to {FORMAT}, got {brief(value)}; upgrade polycodes"
            )
    return fields(table, required, (*optional, "format"))


def text_field(table: Mapping[str, Any], key: str, default: str = "") -> str:
    value = table.get(key, default)
    if not isinstance(value, str):
        raise PolycodesError(f"{key} must be text, got {brief(value)}")
    return one_line(value)


def one_line(text: str) -> str:
    """The text on one line, with control characters replaced so that it is safe to print."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def to_json(value: object, indent: str = "") -> str:
    """JSON with a line for each key and for each table in a list, and other lists on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {to_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "[\n" + ",\n".join(inner + to_json(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value)


def require_writable(path: PathLike, is_for_estimates: bool = False) -> None:
    """Raises if `path` cannot be written. Call it before long work whose result goes there."""
    target = expanded(path)
    place = target if os.path.exists(target) else target.parent
    if os.path.isdir(target) or not os.access(place, os.W_OK):
        raise PolycodesError(
            f"cannot write {path}: it is a folder, or its folder is missing or locked"
        )
    _spare_results(target, is_for_estimates)


def made_folder(path: PathLike) -> Path:
    try:
        (folder := expanded(path)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PolycodesError(f"cannot make the folder {path}: {error.strerror}") from None
    return folder


def holds_results(path: Path) -> bool:
    """Whether it is an ordinary file that starts as sinter's CSV does."""
    return any(b"strong_id" in line and b"discards" in line for line in _first_lines(path))


def _first_lines(path: Path) -> list[bytes]:
    try:
        if not path.is_file():
            return []
        with path.open("rb") as file:
            return file.read(4096).replace(b"\0", b"").lower().splitlines()[:8]
    except OSError:
        return []


def _spare_results(target: Path, is_for_estimates: bool) -> None:
    holds_estimates = any(re.search(rb'"estimates" *: *\[', line) for line in _first_lines(target))
    if holds_results(target) or (holds_estimates and not is_for_estimates):
        raise PolycodesError(f"{target} holds stored results, which are never replaced")


def write_file(path: PathLike, content: str | bytes, is_for_estimates: bool = False) -> None:
    """Writes a file whole or not at all, so that a failure leaves an earlier one as it was."""
    data = content.encode() if isinstance(content, str) else content
    target = expanded(path)
    _spare_results(target, is_for_estimates)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A device or a pipe must not be replaced.
            return
        target = Path(os.path.realpath(target))
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PolycodesError(f"cannot write {path}: {error.strerror}") from None


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit))


def read_bytes(path: Path, limit: int) -> bytes:
    path = expanded(path)
    try:
        with path.open("rb") as file:
            data = b"".join(
                itertools.islice(iter(lambda: file.read(2**20), b""), limit // 2**20 + 1)
            )
    except (OSError, ValueError) as error:
        raise PolycodesError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise LimitError(f"the file is larger than the limit of {limit:,} bytes")
    return data


def decode(data: bytes) -> str:
    """Text in any Unicode encoding, with plain line ends and spaces."""
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8-sig")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding == "utf-8-sig" and not re.search(b"[\0\x81\x8d\x8f\x90\x9d]", data):
            message = f"line {line} of a file is not UTF-8, so the file was read as Windows-1252"
            warnings.warn(message, PolycodesWarning, stacklevel=2)
            return decode(data.decode("cp1252").encode())
        raise ParseError(f"line {line} is not UTF-8 or UTF-16 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {brief(key)} is given twice")
        table[key] = value
    return table
