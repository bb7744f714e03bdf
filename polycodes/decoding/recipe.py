"""Recipes: a decoder family and values for its parameters."""

from dataclasses import dataclass
from typing import Any

from polycodes import files
from polycodes.rules.family import Family, family_named


@dataclass(frozen=True)
class Recipe:
    name: str
    description: str
    family: Family

    @classmethod
    def from_document(cls, document: object, default_name: str) -> "Recipe":
        table = files.versioned_fields(document, ["family"], ["name", "description", "parameters"])
        return cls(
            files.text_field(table, "name", default_name),
            files.text_field(table, "description"),
            family_named(table["family"]).with_parameters(table.get("parameters", {})),
        )

    def to_document(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "description": self.description,
            "family": self.family.name,
            "parameters": self.family.parameters(),
        }


def shipped_recipes() -> list[Recipe]:
    paths = files.shipped("decoders").items()
    return [Recipe.from_document(files.read_document(path), name) for name, path in paths]
