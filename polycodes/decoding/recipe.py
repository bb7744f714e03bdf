"""Recipes: a decoder family and values for its parameters."""

import functools
from dataclasses import dataclass, field
from typing import Any

from polycodes import files
from polycodes.algebra.module import Matrix, Term
from polycodes.codes.code import Code
from polycodes.codes.stabilizers import Sector
from polycodes.errors import LimitError, PolycodesError
from polycodes.rules.core.family import Family
from polycodes.rules.core.parameters import overridden
from polycodes.rules.families import family_named

_AUTOMATIC = {"auto": False, "auto-streaming": True, "auto-small": True}


@dataclass(frozen=True)
class Tuned:
    """The excitation map that a recipe was tuned for.

    Attributes:
        replaces: The name of a recipe for the same map, in whose place `auto` takes this one.
    """

    excitation_map: Matrix
    replaces: str = ""

    @classmethod
    def from_table(cls, table: object) -> "Tuned":
        found = files.fields(
            table, ["variables", "excitation_map"], ["command", "result", "replaces"]
        )
        return cls(
            Matrix.parse(found["excitation_map"], found["variables"]),
            files.text_field(found, "replaces"),
        )

    def fits(self, sector: Sector) -> bool:
        """Whether it is the same up to names, the order of the qubits and where each sits."""
        return _shapes(sector.bulk.excitation_map) == _shapes(self.excitation_map)

    def sector_of(self, code: Code) -> str | None:
        """The first sector of a code that it fits, if any."""
        return next((errors for errors in code.sectors if self.fits(code.sector(errors))), None)


@dataclass(frozen=True)
class Recipe:
    """A family with values for its parameters.

    Attributes:
        is_chosen: Whether `auto` chose it in this process, and so answers for it on each patch.
    """

    name: str
    description: str
    family: Family
    tuned: Tuned | None = None
    is_chosen: bool = field(default=False, compare=False)

    @classmethod
    def from_document(cls, document: object, default_name: str) -> "Recipe":
        table = _fields(document)
        with files.blaming("tuned"):
            tuned = Tuned.from_table(table["tuned"]) if "tuned" in table else None
        return cls(
            files.text_field(table, "name", default_name),
            files.text_field(table, "description"),
            family_named(table["family"]).with_parameters(table.get("parameters", {})),
            tuned,
        )

    def family_for(self, code: Code) -> Family:
        """The family, with the variables that it was tuned in renamed to those of `code`."""
        reflect = self.family.parameters().get("reflect")
        if not self.tuned or not reflect:
            return self.family
        names = dict(zip(self.tuned.excitation_map.variables, code.variables, strict=False))
        return self.family.with_parameters({"reflect": [names.get(name, name) for name in reflect]})

    def require_usable(self, code: Code, errors: str, parameters: dict[str, Any]) -> None:
        """Refuses a sector that the tuned values do not suit, unless `parameters` replace them."""
        family, sector = self.family_for(code), code.sector(errors)
        for each in (overridden(family, parameters), family):
            try:
                each.fitted(sector)
            except LimitError:
                raise
            except PolycodesError:
                continue
            return
        own = self.tuned and self.tuned.sector_of(code)
        other = f"another sector ({own} errors)" if own else "another code or another sector"
        raise PolycodesError(
            f"the recipe {self.name!r} is for {other}, and cannot decode {errors} errors of "
            f"{code.name!r}; use 'auto', or tune a recipe for them"
        )

    def to_document(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "description": self.description,
            "family": self.family.name,
            "parameters": self.family.parameters(),
        }


@dataclass(frozen=True)
class AutoRecipe:
    """A recipe whose family and parameters are chosen for each code, but for those given here."""

    name: str
    description: str
    is_streaming: bool
    parameters: dict[str, Any] = field(default_factory=dict)
    is_small: bool = False


def read_recipe(document: object, default_name: str) -> Recipe | AutoRecipe:
    table = _fields(document)
    if (family := files.text_field(table, "family").lower().replace("_", "-")) not in _AUTOMATIC:
        return Recipe.from_document(document, default_name)
    given = table.get("parameters", {})
    return AutoRecipe(
        files.text_field(table, "name", default_name),
        files.text_field(table, "description"),
        _AUTOMATIC[family],
        files.fields(given, (), list(given) if isinstance(given, dict) else ()),
        family == "auto-small",
    )


@functools.cache
def all_shipped() -> tuple[Recipe | AutoRecipe, ...]:
    paths = files.shipped("decoders").items()
    return tuple(read_recipe(files.read_document(path), name) for name, path in paths)


def shipped_recipes() -> list[Recipe]:
    return [recipe for recipe in all_shipped() if isinstance(recipe, Recipe)]


def _fields(document: object) -> dict[str, Any]:
    return files.versioned_fields(
        document, ["family"], ["name", "description", "parameters", "tuned"]
    )


def _shapes(matrix: Matrix) -> list[list[Term]]:
    return sorted(sorted(column.at_origin().terms) for column in matrix.columns)
