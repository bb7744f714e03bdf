"""A decoder compiled for a code, before any size is chosen."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polycodes import files
from polycodes.algebra.basis import GroebnerBasis, groebner_basis
from polycodes.algebra.submodule import image
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.automaton.rule import Rule
from polycodes.codes.code import Code, code_of
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.decoding import compiled_file
from polycodes.decoding.compiled_file import CompiledFile
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.placement import Placement
from polycodes.decoding.recipe import Recipe
from polycodes.errors import PolycodesError
from polycodes.rules.family import Family


@dataclass(frozen=True, repr=False)
class Decoder:
    """A local decoder for one sector of a code, made by `compile`.

    Attributes:
        code: The code.
        errors: The sector: "X", "Z" or "XZ".
        basis: The Gröbner basis with its lifts and δ, in the reflected variables. It is None for a
            decoder that is not generated from one.
    """

    code: Code
    errors: str
    basis: GroebnerBasis | None
    _recipe: Recipe

    @classmethod
    def load(cls, path: files.PathLike) -> "Decoder":
        """The decoder in a file that `save` or `polycodes compile -o` wrote."""
        with files.blaming(path):
            return from_file(CompiledFile.from_document(files.read_document(Path(path))))

    @property
    def name(self) -> str:
        """The name of the recipe."""
        return self._recipe.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of every parameter. One that is None is chosen with the size."""
        return self._recipe.family.parameters()

    @property
    def is_streaming(self) -> bool:
        """Whether it decodes rounds of noisy measurements."""
        return self._recipe.family.is_streaming

    @property
    def guarantee(self) -> str:
        """What is proven about this decoder, starting with "proven" or "not proven"."""
        return self._recipe.family.guarantee

    @property
    def range(self) -> int:
        """The ℓ₁ distance of the farthest cell that enters one phase of a cell's update."""
        return self._nominal_rule.range

    @property
    def bits_per_cell(self) -> float:
        """The memory of a cell, corrections included and the shared clock left out.

        Where it grows with the size, this is its value at L = 16.
        """
        return self._nominal_rule.bits_per_cell

    def on(self, patch: Patch | SizeLike, *, backend: str = "native") -> PatchDecoder:
        """The decoder on a patch of its code, or at a size that `Code.on` accepts.

        The back end is "native", or "numpy" for the slow interpreter that defines the result.
        """
        if not isinstance(patch, Patch):
            patch = self.code.on(patch)
        if code_of(patch) != self.code:
            raise PolycodesError(
                f"the patch must be of the code that was compiled, {self.code.name!r}, "
                "but its generators differ"
            )
        limit = self._recipe.family.step_limit(patch.torus)
        return PatchDecoder(Placement(patch, self.errors, self._rule(patch.torus), limit, backend))

    def to_json(self) -> str:
        """The contents of a compiled decoder file."""
        document = compiled_file.to_document(
            self.code,
            self.errors,
            self._recipe,
            self.basis,
            guarantee=self.guarantee,
            range=self.range,
            bits_per_cell=self.bits_per_cell,
        )
        return files.to_json(document) + "\n"

    def save(self, path: files.PathLike) -> None:
        """Writes a compiled decoder file, which is accepted wherever a recipe is."""
        files.write_file(path, self.to_json())

    def __getstate__(self) -> dict[str, Any]:
        """The cached Rule is left behind: its expressions are unique objects of this process."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return f"<Decoder {self.name!r} for {self.errors} errors of {self.code.name!r}>"

    def _rule(self, torus: Torus) -> Rule:
        return _rule(
            self._recipe.family, self.code.sector(self.errors), self.basis, torus, torus.length
        )

    @functools.cached_property
    def _nominal_rule(self) -> Rule:
        return self._rule(Torus.parse(self._recipe.family.nominal_side(), len(self.code.variables)))


@functools.lru_cache(maxsize=32)
def _rule(
    family: Family, sector: Sector, basis: GroebnerBasis | None, torus: Torus, _: int
) -> Rule:
    """The last argument is L, which may differ between two ways of writing one twisted torus."""
    return family.rule(sector, basis, torus)


def decodable_sector(code: Code, errors: str | None) -> Sector:
    sector = code.sector(errors)
    if not sector.checks:
        raise PolycodesError(
            f"no generator of {code.name!r} sees {sector.errors} errors, so there is nothing to "
            f"decode; its sector is {code.sectors[0]!r}"
        )
    return sector


def build(
    code: Code,
    errors: str | None,
    recipe: Recipe,
    parameters: Mapping[str, Any],
    earlier: Decoder | None = None,
) -> Decoder:
    """A decoder from a recipe and overrides. It keeps the lifts of an `earlier` one if it can."""
    sector = decodable_sector(code, errors)
    family = recipe.family.with_parameters(parameters)
    old, new = recipe.family.parameters(), family.parameters()
    is_same_basis = all(
        old.get(key) == new.get(key) for key in ("weights", "check_weights", "reflect")
    )
    if not is_same_basis and "priority" not in map(str.lower, parameters):
        # The recipe's priority ranks the elements of another basis.
        family = family.with_parameters({"priority": None})
    family = family.fitted(sector)
    if earlier and is_same_basis:
        basis = earlier.basis
    else:
        problem = family.basis_problem(sector)
        basis = groebner_basis(*problem) if problem else None
    return Decoder(code, sector.errors, basis, dataclasses.replace(recipe, family=family))


def from_file(file: CompiledFile) -> Decoder:
    """The decoder with the file's own lifts, so that it corrects as it did when it was saved."""
    sector = file.code.sector(file.errors)
    basis = None
    if problem := file.recipe.family.basis_problem(sector):
        excitation_map, order = problem
        sound = all(
            excitation_map @ g.lift == g.syndrome
            and g.leading_term == max(g.syndrome.terms, key=order.key, default=None)
            for g in file.elements
        )
        syndromes = [g.syndrome for g in file.elements]
        true = image(excitation_map, order).elements
        if not sound or len(syndromes) != len(true) or set(syndromes) != set(true):
            raise PolycodesError(
                "its basis or lifts do not belong to its code and recipe; `polycodes verify` says "
                "why"
            )
        basis = GroebnerBasis(order, file.elements)
    recipe = dataclasses.replace(file.recipe, family=file.recipe.family.fitted(sector))
    return Decoder(file.code, file.errors, basis, recipe)
