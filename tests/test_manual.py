"""The tutorial prints what it shows, and the docstrings are complete enough for the reference."""

import ast
import re
from pathlib import Path

import griffe
import pytest

import polycodes as pc

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    blocks = re.findall(r"^```(python|text)\n(.*?)^```", page, re.M | re.S)
    kinds, texts = zip(*blocks, strict=True)
    assert kinds == ("python", "text") * (len(blocks) // 2), "each block needs its output after it"
    monkeypatch.chdir(tmp_path)
    names = {}
    for source, shown in zip(texts[::2], texts[1::2], strict=True):
        exec(source, names)
        assert capsys.readouterr().out == shown, source
    assert (tmp_path / "tutorial.png").read_bytes().startswith(b"\x89PNG")


def sections(entry, kind):
    parsed = entry.docstring.parse("google", warnings=False) if entry.docstring else []
    return [section for section in parsed if section.kind.value == kind]


def described(entry, kind):
    items = (item for section in sections(entry, kind) for item in section.value)
    return {item.name.lstrip("*") for item in items if item.description.strip()}


def is_vague(annotation):
    """Whether it is `object` or `Any`, alone or in a union. `dict[str, Any]` is not vague."""

    def vague(node):
        if isinstance(node, ast.BinOp):
            return vague(node.left) or vague(node.right)
        return ast.unparse(node) in ("object", "Any", "typing.Any")

    return vague(ast.parse(str(annotation), mode="eval").body)


def argument_gaps(name, function, documented):
    is_bound = function.parent.is_class and "staticmethod" not in function.labels
    for argument in list(function.parameters)[is_bound:]:
        if argument.name not in documented:
            yield f"{name}: `{argument.name}` is not under Args:"
        is_options = argument.kind is griffe.ParameterKind.var_keyword
        if is_vague(argument.annotation) and not (is_options and str(argument.annotation) == "Any"):
            yield f"{name}: `{argument.name}` has the type {argument.annotation}"


def function_gaps(name, function):
    yield from argument_gaps(name, function, described(function, "parameters"))
    has_result = str(function.returns) not in ("None", "NoReturn")
    if has_result and not (sections(function, "returns") or sections(function, "yields")):
        yield f"{name}: no Returns:"
    if is_vague(function.returns):
        yield f"{name}: the result has the type {function.returns}"


def takes_internals(constructor):
    """Whether it needs an instance of an internal class, so that only the package can call it."""
    package = constructor.package
    for argument in constructor.parameters:
        path = getattr(argument.annotation, "canonical_path", "")
        if argument.required and path.startswith(f"{package.name}."):
            wanted = constructor.modules_collection[path]
            if wanted.is_class and wanted.name not in package.exports:
                return True
    return False


def class_gaps(name, cls):
    # griffe reads only our source, so what enums and exceptions inherit is not among the members.
    for key, member in cls.all_members.items():
        member = member.final_target if member.is_alias else member
        if key == "__init__":
            is_generated = not member.lineno
            if not is_generated and not takes_internals(member):
                documented = described(cls, "parameters") | described(member, "parameters")
                yield from argument_gaps(name, member, documented)
        elif key.startswith("_") and key != "__call__":
            continue
        elif member.is_attribute and "property" not in member.labels:
            is_field = "dataclass" in member.parent.labels and "instance-attribute" in member.labels
            documented = described(cls, "attributes") | described(member.parent, "attributes")
            if is_field and key not in documented:
                yield f"{name}: `{key}` is not under Attributes:"
            if is_vague(member.annotation):
                yield f"{name}: `{key}` has the type {member.annotation}"
        else:
            yield from gaps(f"{name}.{key}", member)


def gaps(name, entry):
    """What the documentation of a function, a class or a property lacks, a line for each thing."""
    if not (entry.docstring and entry.docstring.value):
        yield f"{name}: no docstring"
    if entry.is_class:
        yield from class_gaps(name, entry)
    elif entry.is_function:
        yield from function_gaps(name, entry)
    elif is_vague(entry.annotation):
        yield f"{name}: the result has the type {entry.annotation}"


@pytest.fixture(scope="module")
def package():
    return griffe.load("polycodes", search_paths=[ROOT])


@pytest.mark.parametrize("name", pc.__all__)
def test_public_names_are_documented(package, name):
    if found := list(gaps(name, package[name].final_target)):
        pytest.fail("\n".join(found), pytrace=False)


DOCUMENTED = '''
from dataclasses import dataclass
from typing import Any

__all__ = ["Box", "Point", "scale"]

def scale(factor: int, **parameters: Any) -> dict[str, Any]:
    """Scales.

    Args:
        factor: How much.
        **parameters: The rest.

    Returns:
        The scaled parameters.
    """

@dataclass
class Point:
    """A point.

    Attributes:
        x: Its place.
    """

    x: float
    _cache: Any

    @property
    def norm(self) -> complex:
        """Its length."""

    def check(self) -> None:
        """Checks it."""

class Box:
    """A box.

    Args:
        corner: Where it is.
    """

    def __init__(self, corner: Point) -> None: ...
'''


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", None),
        ("factor: How much.", "", "scale: `factor` is not under Args:"),
        ("**parameters: The rest.", "", "scale: `parameters` is not under Args:"),
        ("Returns:", "Note:", "scale: no Returns:"),
        ("factor: int", "factor: object", "scale: `factor` has the type object"),
        ("factor: int", "factor: 'Any | None'", "scale: `factor` has the type Any | None"),
        ("dict[str, Any]", "Any", "scale: the result has the type Any"),
        ("x: Its place.", "", "Point: `x` is not under Attributes:"),
        ("x: float", "x: object", "Point: `x` has the type object"),
        ("complex", "Any", "Point.norm: the result has the type Any"),
        ('"""Its length."""', "...", "Point.norm: no docstring"),
        ('"""Checks it."""', "...", "Point.check: no docstring"),
        ("check(self)", "check(self, hard: bool)", "Point.check: `hard` is not under Args:"),
        ("corner: Where it is.", "", "Box: `corner` is not under Args:"),
    ],
)
def test_each_gap_is_found_and_named(old, new, expected):
    source = re.sub(r"\n {8}\n", "\n", DOCUMENTED.replace(old, new))
    with griffe.temporary_visited_package("sample", {"__init__.py": source}) as sample:
        found = [gap for name in sample.exports for gap in gaps(name, sample[name])]
    assert found == ([expected] if expected else [])


def test_the_map_of_the_paper_names_files_that_exist():
    rows = (ROOT / "docs" / "paper.md").read_text("utf-8").split("These are missing")[0]
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", rows)
    assert len(named) > 30
    assert [
        n for n in named if not (ROOT / ("" if n.startswith("tests") else "polycodes") / n).exists()
    ] == []
