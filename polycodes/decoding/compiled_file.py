"""The compiled decoder file. Reading one checks its form, and says nothing of its truth."""

from dataclasses import dataclass
from typing import Any

from polycodes import files, limits
from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Term, Vector
from polycodes.algebra.surd import Surd
from polycodes.codes import code as code_files
from polycodes.codes.code import Code
from polycodes.decoding.recipe import Recipe
from polycodes.errors import PolycodesError, brief, listed, whole_number
from polycodes.faults.dem.model import DetectorModel
from polycodes.faults.kinds import NoisyCode
from polycodes.faults.model import Source

_REQUIRED = ("format", "code", "errors", "recipe", "delta", "basis")
# These are written for a reader's sake, and worked out again on loading.
_DERIVED = ("range", "bits_per_cell", "guarantee", "rule")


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
    source: Source | None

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
                terms = _terms(parts["terms"], code, len(sector.checks))
                if not terms:
                    raise PolycodesError("it has no terms")
                zero_syndrome = Vector(code.variables, len(sector.checks), frozenset())
                zero_error = Vector(code.variables, len(sector.slots), frozenset())
                lift = zero_error.with_terms(_terms(parts["lift"], code, len(sector.slots)))
                elements.append(BasisElement(zero_syndrome.with_terms(terms), terms[0], lift))
        exact = None if table.get("delta_exact") is None else Surd.parse(table["delta_exact"])
        stated = {name: table[name] for name in _DERIVED if name in table}
        delta = _delta(table["delta"])
        with files.blaming("faults"):
            source = _source(table["faults"], code, sector.errors) if "faults" in table else None
        code = source.code if source else code
        return cls(code, sector.errors, recipe, delta, exact, tuple(elements), stated, source)


def to_document(
    code: Code,
    errors: str,
    recipe: Recipe,
    basis: GroebnerBasis | None,
    source: Source | None,
    **derived: object,
) -> dict[str, Any]:
    document = {
        "format": files.FORMAT,
        "code": code_files.to_document(code),
        "errors": errors,
        "recipe": recipe.to_document(),
        **derived,
        **({"faults": source.to_document()} if source else {}),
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


def _source(document: object, code: Code, errors: str) -> Source:
    if not isinstance(document, dict) or "detectors" not in map(str.lower, document):
        return NoisyCode.from_document(document, code, errors)
    source = DetectorModel.from_document(document)
    if (source.code, source.errors) != (code, errors):
        raise PolycodesError("they do not belong to the file's code")
    return source


def _delta(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise PolycodesError(f"delta must be a finite number, got {brief(value)}")
    return float(value)


def _terms(entries: object, code: Code, rank: int) -> list[Term]:
    terms = []
    for entry in listed("a list of terms", entries):
        pair = listed("a term", entry)
        if len(pair) != 2 or len(listed("a term's exponents", pair[0])) != len(code.variables):
            raise PolycodesError(
                f"a term must be [{len(code.variables)} exponents, component], got {brief(entry)}"
            )
        most = 8 * limits.EXPONENT
        exponents = (whole_number("an exponent", e, -most, most) for e in listed("", pair[0]))
        terms.append((tuple(exponents), whole_number("a component", pair[1], 0, rank - 1)))
    return terms
