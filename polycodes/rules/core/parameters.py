"""Parameters: how they are declared and checked, and the ranges in which `tune` varies them."""

import dataclasses
import numbers
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from polycodes import files, limits
from polycodes.errors import PolycodesError, brief, chosen, listed, whole_number

_Value = TypeVar("_Value", bool, int, float, str)
_Holder = TypeVar("_Holder", bound="Parameterized")

Reader = Callable[[str, Any], Any]
"""Checks a parameter's value, given with its name, and returns it in a form that JSON holds."""

Mutation = Callable[[Any, random.Random, Sequence[str]], Any]
"""Picks a value near the present one. It is also given the code's variables."""


@dataclass(frozen=True)
class Declaration:
    """What is known about one parameter.

    Attributes:
        mutation: How `tune` varies it, if it does.
        weight: How much more often than other parameters it is varied.
        resets: The parameters that lose their meaning, and return to their defaults, when a user
            changes this one.
        is_new: Whether it came after the first release. Its default keeps the older behaviour.
        formerly: The name under which it was released, if that was another. It stays an alias.
    """

    reader: Reader
    mutation: Mutation | None = None
    weight: int = 1
    resets: tuple[str, ...] = ()
    is_new: bool = False
    formerly: str = ""


class Aliased(dict[str, Any]):
    """A dict in which some entries can also be looked up by a former name, which is not listed."""

    def __init__(self, values: Any = (), former: Mapping[str, str] | None = None) -> None:
        super().__init__(values)
        self._former = dict(former or {})

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(self._key(name))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._key(name), default)

    def _key(self, name: Any) -> Any:
        return name if super().__contains__(name) else self._former.get(name, name)


def declare(default: Any, reader: Reader, mutation: Mutation | None = None, **more: Any) -> Any:
    """A parameter of any type. A default of None is worked out from the code or the size."""
    declaration = Declaration(reader, mutation, **more)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def parameter(
    default: _Value, *, least: int = 0, most: int = limits.STEPS, tuning: Sequence[_Value] = ()
) -> _Value:
    """Declares a parameter of a `Family`, as the default of a field of its dataclass.

    Args:
        default: Its value unless a user gives another of the same type: bool, int, float or str.
        least: For a whole number, the least value allowed.
        most: For a whole number, the greatest value allowed.
        tuning: The values that `tune` may try, in order. It moves a few places at a time.

    Returns:
        The field.
    """
    _reader_for(default, least, most)("a parameter", default)
    field: _Value = declare(default, _reader_for(default, least, most), ladder(*tuning))
    return field


def added(default: Any, *, most: int = limits.STEPS, tuning: Sequence[Any] = ()) -> Any:
    """A `parameter` that the first release did not have."""
    return declare(default, _reader_for(default, 0, most), ladder(*tuning), is_new=True)


def iteration_count(default: int, *, least: int, most: int, tuning: Sequence[int]) -> Any:
    """The parameter `iterations` of min-sum, which was released as `rounds`."""
    return declare(default, whole(least, most), ladder(*tuning), formerly="rounds")


def ladder(*values: Any) -> Mutation | None:
    """Moves one or two places along a list of values."""

    def mutation(value: Any, generator: random.Random, _: Sequence[str]) -> Any:
        gaps = [(v != value) if isinstance(v, str) else abs(v - value) for v in values]
        place = gaps.index(min(gaps))
        return generator.choice(values[max(0, place - 2) : place] + values[place + 1 : place + 3])

    return mutation if len(values) > 1 else None


def whole(least: int, most: int = limits.STEPS) -> Reader:
    return lambda name, value: whole_number(name, value, least, most)


def flag() -> Reader:
    return _reader_for(False, 0, 0)


def one_of(*choices: str) -> Reader:
    return lambda name, value: chosen(name, value, choices)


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


@dataclass(frozen=True, kw_only=True)
class Parameterized:
    """A value whose fields are parameters, or other such values whose parameters it offers too."""

    def parameters(self) -> dict[str, Any]:
        """Lists the parameters.

        Returns:
            The value of each by name. One that is None is chosen with the size.
        """
        values = {field.name: getattr(owner, field.name) for owner, field in _fields(self)}
        plain = {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}
        return Aliased(plain, former_names(self))

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """Changes some parameters.

        Args:
            values: New values by name. None restores a parameter's default.

        Returns:
            A copy with those values.

        Raises:
            PolycodesError: If a name is unknown or a value is not allowed.
        """
        fields = {field.name: field for _, field in _fields(self)}
        changes = {
            name: fields[name].default
            if value is None
            else _declared(fields[name]).reader(name, value)
            for name, value in resolved(self, values).items()
        }
        return _replaced(self, changes)


def declarations(holder: Parameterized) -> dict[str, Declaration]:
    return {field.name: _declared(field) for _, field in _fields(holder)}


def former_names(holder: Parameterized) -> dict[str, str]:
    """The present name for each former one."""
    return {each.formerly: name for name, each in declarations(holder).items() if each.formerly}


def resolved(holder: Parameterized, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values under the names that the holder declares, whichever way they were written.

    A parameter may not have two values under its two names, except in a changed copy of all the
    parameters, such as `{**decoder.parameters, "rounds": 10}`. There the later one counts.
    """
    declared, former = declarations(holder), former_names(holder)
    given = files.fields(values, (), [*declared, *former], "parameter")
    found = {former.get(name, name): value for name, value in given.items()}
    for old, new in former.items() if len(found) < len(declared) else ():
        if old in given and new in given and not np.array_equal(given[old], given[new]):
            raise PolycodesError(
                f"{old} is another name for {new}, so give only one of them, "
                f"got {old}={brief(given[old])} and {new}={brief(given[new])}"
            )
    return found


def identifying(holder: Parameterized) -> dict[str, Any]:
    """The `recorded` parameters under their first names, so that results keep their identity."""
    first = {new: old for old, new in former_names(holder).items()}
    return {first.get(name, name): value for name, value in recorded(holder).items()}


def recorded(holder: Parameterized) -> dict[str, Any]:
    """The parameters that a results file lists: all but new ones at their defaults."""
    unused = {
        field.name
        for owner, field in _fields(holder)
        if _declared(field).is_new and getattr(owner, field.name) == field.default
    }
    used = {name: value for name, value in holder.parameters().items() if name not in unused}
    return Aliased(used, former_names(holder))


def overridden(holder: _Holder, values: Mapping[str, Any]) -> _Holder:
    """`with_parameters`, after which what the changes reset is reset, unless it was given too."""
    changed, declared = holder.with_parameters(values), declarations(holder)
    old, new = holder.parameters(), changed.parameters()
    given = resolved(holder, values)
    stale = {other for name in given if old[name] != new[name] for other in declared[name].resets}
    return changed.with_parameters(dict.fromkeys(stale - given.keys()))


def held(holder: Parameterized) -> dict[str, Parameterized]:
    """The fields that are not parameters, but have some."""
    values = {field.name: getattr(holder, field.name) for field in dataclasses.fields(holder)}
    return {name: value for name, value in values.items() if isinstance(value, Parameterized)}


def _fields(holder: Parameterized) -> Iterator[tuple[Parameterized, dataclasses.Field[Any]]]:
    inner = held(holder)
    for field in dataclasses.fields(holder):
        yield from _fields(inner[field.name]) if field.name in inner else [(holder, field)]


def _replaced(holder: _Holder, changes: Mapping[str, Any]) -> _Holder:
    own = {f.name: changes[f.name] for f in dataclasses.fields(holder) if f.name in changes}
    inner = {name: _replaced(value, changes) for name, value in held(holder).items()}
    return dataclasses.replace(holder, **own, **inner)


def _declared(field: dataclasses.Field[Any]) -> Declaration:
    """A plain field counts as a parameter of the type of its default."""
    declaration: Declaration | None = field.metadata.get("declaration")
    return declaration or Declaration(_reader_for(field.default, -limits.STEPS, limits.STEPS))


def _reader_for(default: object, least: int, most: int) -> Reader:
    kinds: dict[type, tuple[Any, str]] = {
        bool: (bool, "true or false"),
        float: (numbers.Real, "a number"),
        str: (str, "text"),
    }

    def read(name: str, value: Any) -> Any:
        if type(default) is int:
            return whole_number(name, value, least, most)
        if type(default) not in kinds:
            raise PolycodesError(
                f"the default of {name} must be a number, a Boolean or text, got {brief(default)}"
            )
        kind, wanted = kinds[type(default)]
        if isinstance(value, str) and kind is bool:
            value = files.typed_value(value)
        if not isinstance(value, kind):
            raise PolycodesError(f"{name} must be {wanted}, got {brief(value)}")
        return float(value) if kind is numbers.Real else value

    return read
