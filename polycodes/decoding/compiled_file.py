"""The compiled decoder file. Reading one checks its form, and says nothing of its truth."""

from dataclasses import dataclass
from typing import Any

from polycodes import files
from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Vector
from polycodes.algebra.surd import Surd
from polycodes.codes import code as code_files
from polycodes.codes.code import Code
from polycodes.decoding.recipe import Recipe
from polycodes.errors import PolycodesError, brief, listed
from polycodes.faults import documents
from polycodes.faults.model import FaultModel

_REQUIRED = ("format", "code", "errors", "recipe", "delta", "basis")
# These are written for a reader's sake, and worked out again on loading.
_DERIVED = ("range", "range_note", "bits_per_cell", "guarantee", "rule")


@dataclass(frozen=True)
class CompiledFile:
    """What a file claims. A decoder without a Gröbner basis has no elements and no δ."""

    code: Code
    errors: str
    recipe: Recipe
    delta: float | None
    delta_exact: Surd | None
    elements: tuple[BasisElement, ...]
    stated: dict[str, Any]
    faults: FaultModel | None

    @staticmethod
    def is_one(document: object) -> bool:
        return isinstance(document, dict) and "recipe" in map(str.lower, document)

    @classmethod
    def from_document(cls, document: object) -> "CompiledFile":
        table = files.versioned_fields(document, _REQUIRED, ("delta_exact", "faults", *_DERIVED))
        with files.blaming("code"):
            code = code_files.from_document(table["code"])
        with files.blaming("recipe"):
            recipe = Recipe.from_document(table["recipe"], "compiled")
        sector = code.sector(files.text_field(table, "errors")).bulk
        elements = []
        for number, entry in enumerate(listed("basis", table["basis"])):
            with files.blaming(f"basis element {number}"):
                parts = files.fields(entry, ["terms", "lift"])
                terms = documents.read_terms(
                    parts["terms"], len(code.variables), len(sector.checks)
                )
                if not terms:
                    raise PolycodesError("it has no terms")
                zero_syndrome = Vector(code.variables, len(sector.checks), frozenset())
                lift = documents.read_vector(parts["lift"], code.variables, len(sector.slots))
                elements.append(BasisElement(zero_syndrome.with_terms(terms), terms[0], lift))
        exact = None if table.get("delta_exact") is None else Surd.parse(table["delta_exact"])
        stated = {name: table[name] for name in _DERIVED if name in table}
        delta = _delta(table["delta"])
        faults = None
        if "faults" in table:
            with files.blaming("faults"):
                faults = documents.from_document(table["faults"], code, sector.errors)
        code = faults.code if faults else code
        return cls(code, sector.errors, recipe, delta, exact, tuple(elements), stated, faults)


def to_document(
    code: Code,
    errors: str,
    recipe: Recipe,
    basis: GroebnerBasis | None,
    faults: FaultModel | None,
    **derived: object,
) -> dict[str, Any]:
    document = {
        "format": files.FORMAT,
        "code": code_files.to_document(code),
        "errors": errors,
        "recipe": recipe.to_document(),
        **derived,
        **({"faults": documents.to_document(faults)} if faults else {}),
    }
    if basis is None:
        return document | {"delta": None, "delta_exact": None, "basis": []}
    elements = [
        {
            "terms": sorted(g.syndrome.terms, key=basis.order.key, reverse=True),
            "lift": sorted(g.lift.terms),
        }
        for g in basis.elements
    ]
    return document | {
        "delta": float(basis.delta),
        "delta_exact": str(basis.delta),
        "basis": elements,
    }


def _delta(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise PolycodesError(f"delta must be a finite number, got {brief(value)}")
    return float(value)
