"""The built-in families, each a chain of stages."""

from dataclasses import dataclass, field

from polycodes.errors import PolycodesError, chosen
from polycodes.rules.core.family import DEFINED, Chain, Family
from polycodes.rules.core.halt import Halt
from polycodes.rules.core.parameters import former_names
from polycodes.rules.core.stage import RuleStage
from polycodes.rules.corner.asynchronous import Asynchronous
from polycodes.rules.corner.rule import Corner, TimedCorner
from polycodes.rules.corner.synchronous import Synchronous
from polycodes.rules.division.epochs import Epochs
from polycodes.rules.division.stage import Division
from polycodes.rules.minsum.filter import Filter
from polycodes.rules.minsum.lookup import PairTable
from polycodes.rules.minsum.window import Window
from polycodes.rules.streaming.hierarchy import Hierarchy
from polycodes.rules.streaming.slices import Slices
from polycodes.rules.wired.hierarchy import WiredHierarchy


@dataclass(frozen=True, kw_only=True)
class PlainCorner(Chain):
    name = "corner"
    first: RuleStage = field(default=Synchronous(next=Corner()))


@dataclass(frozen=True, kw_only=True)
class CornerAsync(Chain):
    name = "corner-async"
    first: RuleStage = field(default=Asynchronous(next=Corner()))


@dataclass(frozen=True, kw_only=True)
class CornerStreaming(Chain):
    name = "corner-streaming"
    is_streaming = True
    first: RuleStage = field(default=Slices(next=TimedCorner()))


@dataclass(frozen=True, kw_only=True)
class CornerHierarchical(Chain):
    name = "corner-hierarchical"
    is_streaming = True
    first: RuleStage = field(default=Hierarchy(next=Corner()))


@dataclass(frozen=True, kw_only=True)
class CornerWired(Chain):
    name = "corner-wired"
    is_streaming = True
    first: RuleStage = field(default=WiredHierarchy(next=Corner()))


@dataclass(frozen=True, kw_only=True)
class PlainDivision(Chain):
    name = "division"
    first: RuleStage = field(default=Epochs(next=Division()))


@dataclass(frozen=True, kw_only=True)
class DivisionStreaming(Chain):
    name = "division-streaming"
    is_streaming = True
    first: RuleStage = field(default=Slices(next=Division()))


@dataclass(frozen=True, kw_only=True)
class FilteredDivision(Chain):
    name = "filtered-division"
    first: RuleStage = field(default=PairTable(next=Filter(next=Epochs(next=Division()))))


@dataclass(frozen=True, kw_only=True)
class FilteredStreaming(Chain):
    name = "filtered-streaming"
    is_streaming = True
    first: RuleStage = field(default=Window(next=Slices(next=Division())))


@dataclass(frozen=True, kw_only=True)
class FilterAlone(Chain):
    name = "filter"
    first: RuleStage = field(default=PairTable(next=Filter(next=Halt())))


@dataclass(frozen=True, kw_only=True)
class WindowAlone(Chain):
    name = "window"
    is_streaming = True
    first: RuleStage = field(default=Window(next=Halt()))


_RENAMED = {each.name: former_names(DEFINED[each.name]()) for each in Chain.__subclasses__()}


def renamed_parameters(name: object) -> dict[str, str]:
    """The `former_names` of a built-in family. Any other name has none."""
    return _RENAMED.get(str(name), {})


def family_named(name: object) -> Family:
    """The family with this name, with its default parameters."""
    try:
        return DEFINED[chosen("decoder family", name, sorted(DEFINED))]()
    except PolycodesError as error:
        raise PolycodesError(
            f"{error} (a family of your own must be defined first, in Python)"
        ) from None
