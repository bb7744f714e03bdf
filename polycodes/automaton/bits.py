"""Boolean expressions over the channels of a cell and its neighbours.

An expression has one value in every cell. `&`, `|`, `^` and `~` combine expressions, and `.at`
reads one in another cell:

>>> defect, message = Channel("defect"), Channel("message")
>>> moves_left = defect & message.at(-1)
>>> moves_left is defect & message.at(-1)
True

Equal expressions are the same object, so a rule is a graph in which shared work appears once.
"""

import enum
import functools
import operator
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents

Operator = Literal["&", "|", "^"]

OPERATORS: dict[Operator, Callable[[Any, Any], Any]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}


_KNOWN: weakref.WeakValueDictionary[tuple[Any, ...], Any] = weakref.WeakValueDictionary()
_LOCK = threading.RLock()


class Depends(enum.Flag):
    """What the value of an expression varies with."""

    NOTHING = 0
    STATE = enum.auto()
    TIME = enum.auto()
    PLACE = enum.auto()


class Role(enum.Enum):
    DEFECT = "defect"
    MESSAGE = "message"
    TIMER = "timer"
    CORRECTION = "correction"
    OTHER = "other"


class _Interned(type):
    """Hands out the existing object when a class is called again with the same arguments."""

    def __call__(cls, *arguments: Any) -> Any:
        with _LOCK:
            made = super().__call__(*arguments)
            return _KNOWN.setdefault((cls, *vars(made).values()), made)


class Bit(metaclass=_Interned):
    """A Boolean expression."""

    depends = Depends.NOTHING

    @property
    def operands(self) -> tuple["Bit", ...]:
        return ()

    def rebuilt(self, *operands: "Bit") -> "Bit":
        """The same operation on other operands."""
        return self

    def at(self, *offset: int) -> "Bit":
        """The value in the cell at `offset` from this one."""
        if not any(offset) or not self.depends & (Depends.STATE | Depends.PLACE):
            return self
        if isinstance(self, Shift):
            return self.operand.at(*monomials.add(self.offset, offset))
        if isinstance(self, Not):
            return ~self.operand.at(*offset)
        return Shift(self, offset)

    def __invert__(self) -> "Bit":
        if isinstance(self, Constant):
            return Constant(not self.value)
        return self.operand if isinstance(self, Not) else Not(self)

    def __and__(self, other: "Bit") -> "Bit":
        if ZERO in (self, other) or _opposite(self, other):
            return ZERO
        if self in (ONE, other):
            return other
        return self if other is ONE else Gate("&", self, other)

    def __or__(self, other: "Bit") -> "Bit":
        if ONE in (self, other) or _opposite(self, other):
            return ONE
        if self in (ZERO, other):
            return other
        return self if other is ZERO else Gate("|", self, other)

    def __xor__(self, other: "Bit") -> "Bit":
        if self is other or _opposite(self, other):
            return Constant(self is not other)
        if isinstance(self, Constant):
            return ~other if self.value else other
        return other ^ self if isinstance(other, Constant) else Gate("^", self, other)

    def __bool__(self) -> NoReturn:
        raise TypeError("a Bit has no value until it runs: use &, |, ~ and select, not and, or, if")


@dataclass(frozen=True, eq=False)
class Constant(Bit):
    value: bool


@dataclass(frozen=True, eq=False)
class Channel(Bit):
    """One bit of memory in a cell. It starts at zero.

    Attributes:
        role: What it stands for. The engine takes no notice, but pictures and measurements do.
        layer: The slice that it belongs to.
        spacing: It exists only in the cells whose coordinates are all multiples of this, and reads
            as zero in the others.
    """

    name: str
    role: Role = Role.OTHER
    layer: int = 0
    spacing: int = 1
    depends = Depends.STATE


class Compound(Bit):
    """An expression with operands."""

    def __post_init__(self) -> None:
        depends = functools.reduce(operator.or_, (operand.depends for operand in self.operands))
        object.__setattr__(self, "depends", depends)

    def __repr__(self) -> str:
        # Written out in full, a graph with shared parts would be exponentially long.
        return f"<{type(self).__name__} of {sum(1 for _ in walk([self]))} nodes>"


@dataclass(frozen=True, eq=False, repr=False)
class Not(Compound):
    operand: Bit

    @property
    def operands(self) -> tuple[Bit, ...]:
        return (self.operand,)

    def rebuilt(self, *operands: Bit) -> Bit:
        return ~operands[0]


@dataclass(frozen=True, eq=False, repr=False)
class Gate(Compound):
    operator: Operator
    left: Bit
    right: Bit

    @property
    def operands(self) -> tuple[Bit, ...]:
        return self.left, self.right

    def rebuilt(self, *operands: Bit) -> Bit:
        result: Bit = OPERATORS[self.operator](*operands)
        return result


@dataclass(frozen=True, eq=False, repr=False)
class Shift(Compound):
    """A wire that brings `operand` from the cell at `offset`."""

    operand: Bit
    offset: Exponents

    @property
    def operands(self) -> tuple[Bit, ...]:
        return (self.operand,)

    def rebuilt(self, *operands: Bit) -> Bit:
        return operands[0].at(*self.offset)


ZERO: Bit = Constant(False)
ONE: Bit = Constant(True)


def any_of(bits: Iterable[Bit]) -> Bit:
    return functools.reduce(operator.or_, bits, ZERO)


def all_of(bits: Iterable[Bit]) -> Bit:
    return functools.reduce(operator.and_, bits, ONE)


def parity(bits: Iterable[Bit]) -> Bit:
    return functools.reduce(operator.xor, bits, ZERO)


def select(condition: Bit, if_set: Bit, otherwise: Bit) -> Bit:
    if if_set is otherwise:
        return if_set
    if ONE in (if_set, otherwise):
        return condition | otherwise if if_set is ONE else ~condition | if_set
    return (condition & if_set) | (~condition & otherwise)


def majority(a: Bit, b: Bit, c: Bit) -> Bit:
    a, b, c = sorted((a, b, c), key=lambda bit: isinstance(bit, Constant))
    if isinstance(c, Constant):
        return a | b if c.value else a & b
    return (a & b) | (c & (a | b))


def apply(node: Bit, operands: Sequence[Any]) -> Any:
    """A `Gate` or a `Not` applied to values of any type that has Python's bitwise operators."""
    return OPERATORS[node.operator](*operands) if isinstance(node, Gate) else ~operands[0]


def walk(roots: Iterable[Bit], is_leaf: Callable[[Bit], bool] = lambda _: False) -> Iterator[Bit]:
    """Each node under `roots` once, after its operands. Nothing below a leaf is visited."""
    seen: set[Bit] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if not is_leaf(node):
                stack.extend((operand, False) for operand in reversed(node.operands))


def rewrite(roots: Iterable[Bit], change: Callable[[Bit], Bit]) -> list[Bit]:
    """`roots` rebuilt from the leaves up, with `change` applied to every rebuilt node."""
    roots = list(roots)
    new: dict[Bit, Bit] = {}
    for node in walk(roots):
        new[node] = change(node.rebuilt(*(new[operand] for operand in node.operands)))
    return [new[root] for root in roots]


def _opposite(a: Bit, b: Bit) -> bool:
    return (isinstance(a, Not) and a.operand is b) or (isinstance(b, Not) and b.operand is a)
