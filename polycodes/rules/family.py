"""What a decoder family is, and how one is found by name."""

import abc
import dataclasses
import functools
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from polycodes import files, limits, rules
from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.module import Matrix
from polycodes.algebra.order import WeightOrder
from polycodes.algebra.torus import Torus
from polycodes.automaton.rule import Rule
from polycodes.codes.stabilizers import Sector
from polycodes.errors import PolycodesError, brief, listed, unknown, whole_number

Reader = Callable[[str, Any], Any]
"""Checks a parameter's value, given with its name, and returns it in a form that JSON holds."""


def parameter(default: Any, reader: Reader) -> Any:
    """Declares a parameter of a family. A default of None is worked out from the code or size."""
    return dataclasses.field(default=default, metadata={"reader": reader})


def whole(least: int, most: int = limits.STEPS) -> Reader:
    return lambda name, value: whole_number(name, value, least, most)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise PolycodesError(f"{name} must be true or false, got {brief(value)}")
    return value


def one_of(*choices: str) -> Reader:
    def read(name: str, value: object) -> object:
        if value not in choices:
            raise unknown(name, value, choices)
        return value

    return read


def list_of(reader: Reader, least: int = 0, most: int = limits.TERMS) -> Reader:
    """Reads a list, text with commas between the items, or a single item."""

    def read(name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = [item for item in value.strip("[] ").split(",") if item.strip()]
            value = [files.typed_value(item) for item in value]
        elif not hasattr(value, "__iter__"):
            value = [value]
        items = listed(name, value)
        whole_number(f"the length of {name}", len(items), least, most)
        return tuple(reader(f"an entry of {name}", item) for item in items)

    return read


@dataclasses.dataclass(frozen=True, kw_only=True)
class Family(abc.ABC):
    """A way to build a Rule. An instance holds the values of the parameters.

    Attributes:
        max_steps: The steps after which a shot counts as not converged, from the last round
            on if it is streaming. By default it grows in
            proportion to the size.
    """

    name: ClassVar[str]
    is_streaming: ClassVar[bool] = False

    max_steps: int | None = parameter(None, whole(0))

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """A copy with some parameters changed. None restores a parameter's default."""
        fields = {field.name: field for field in dataclasses.fields(self)}
        changes: dict[str, Any] = {}
        for name, value in files.fields(values, (), list(fields), "parameter").items():
            field = fields[name]
            changes[name] = (
                field.default if value is None else field.metadata["reader"](name, value)
            )
        return dataclasses.replace(self, **changes)

    def parameters(self) -> dict[str, Any]:
        values = dataclasses.asdict(self).items()
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values}

    def step_limit(self, torus: Torus) -> int:
        return self.usual_steps(torus.length) if self.max_steps is None else self.max_steps

    def usual_steps(self, length: int) -> int:
        return 30 * length

    def nominal_side(self) -> int:
        """The size at which the Rule is described when none is given."""
        return 16

    def fitted(self, sector: Sector) -> "Family":
        """The family with every choice made that depends on the code. Refuses an unfit code."""
        return self

    def basis_problem(self, sector: Sector) -> tuple[Matrix, WeightOrder] | None:
        """The map and the order whose Gröbner basis the rule is made from, if it has one."""
        return None

    @property
    @abc.abstractmethod
    def guarantee(self) -> str:
        """What is proven about the rule with these parameters."""

    @abc.abstractmethod
    def rule(self, sector: Sector, basis: GroebnerBasis | None, torus: Torus) -> Rule:
        """The Rule: its inputs are the sector's checks, and its outputs are its error slots."""


def family_named(name: object) -> Family:
    """The family with this name, with its default parameters."""
    families = _families()
    if not isinstance(name, str) or name not in families:
        raise unknown("decoder family", name, families)
    return families[name]()


@functools.cache
def _families() -> dict[str, type[Family]]:
    """Every named subclass in this package, so that a new file needs no registering."""
    found = {}
    for info in pkgutil.iter_modules(rules.__path__):
        for value in vars(importlib.import_module(f"{rules.__name__}.{info.name}")).values():
            if isinstance(value, type) and issubclass(value, Family) and "name" in vars(value):
                found[value.name] = value
    return dict(sorted(found.items()))
