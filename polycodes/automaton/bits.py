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
import numbers
import operator
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, Self, cast

from polycodes.algebra import monomials
from polycodes.algebra.monomials import Exponents
from polycodes.errors import PolycodesError, brief
from polycodes.waiting import fork_safe

Operator = Literal["&", "|", "^"]

OPERATORS: dict[Operator, Callable[[Any, Any], Any]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}


_KNOWN: weakref.WeakValueDictionary[tuple[Any, ...], Any] = weakref.WeakValueDictionary()
_LOCK = fork_safe(threading.Lock())


class Depends(enum.Flag):
    """What the value of an expression varies with."""

    NOTHING = 0
    STATE = enum.auto()
    TIME = enum.auto()
    PLACE = enum.auto()


def _union(a: Depends, b: Depends) -> Depends:
    """Operations on flags are slow, and a rule may have a hundred thousand nodes."""
    return a if a is b else _joined(a, b)


_joined = functools.cache(operator.or_)


class Role(enum.Enum):
    """What a channel stands for. Pages draw defects, messages and corrections."""

    DEFECT = "defect"
    MESSAGE = "message"
    TIMER = "timer"
    CORRECTION = "correction"
    OTHER = "other"


class _Interned(type):
    """Hands out the existing object when a class is called again with the same arguments."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        # Most of the gates that a rewrite asks for exist already.
        key = (cls, *arguments) if issubclass(cls, Compound) and not keywords else None
        if key and (known := _KNOWN.get(key)) is not None:
            return known
        made = super().__call__(*arguments, **keywords)
        with _LOCK:
            return _KNOWN.setdefault(key or (cls, *fields_of(made)), made)


def fields_of(node: Any) -> tuple[Any, ...]:
    """The arguments from which an expression was made."""
    return tuple(map(node.__getattribute__, getattr(node, "__match_args__", ())))


class Expression(metaclass=_Interned):
    """What has one value in every cell: a `Bit`, or a `Word`."""

    depends = Depends.NOTHING

    @property
    def operands(self) -> tuple[Any, ...]:
        """The expressions that it is made from."""
        return ()

    def rebuilt(self, *operands: "Expression") -> Self:
        """Applies its operation to other operands.

        Args:
            *operands: As many as it has.

        Returns:
            The new expression, or this one if the operands are its own.
        """
        return self if operands == self.operands else cast(Self, self._rebuilt(*operands))

    def _rebuilt(self, *operands: Any) -> Any:
        return self


class Bit(Expression):
    """A Boolean expression, which has one value in every cell.

    Start from a `Channel`, a clock, a mask, `ZERO` or `ONE`, and combine them with `&`, `|`, `^`,
    `~` and `at`. Python's `and`, `or`, `not` and `if` are refused, since there is no value yet.

    Attributes:
        depends: Flags that say whether it varies with the state, the time or the place.
    """

    def at(self, *offset: int) -> "Bit":
        """Reads the expression in another cell.

        Args:
            *offset: Where that cell lies from this one, with a whole number for each axis.

        Returns:
            An expression whose value in the cell r is this one's value in r + offset.
        """
        if is_same_there(self, offset):
            return self
        if isinstance(self, Shift) and len(self.offset) == len(offset):
            return self.operand.at(*monomials.add(self.offset, offset))
        if isinstance(self, Not):
            return ~self.operand.at(*offset)
        return Shift(self, tuple(map(int, offset)))

    def __invert__(self) -> "Bit":
        if isinstance(self, Constant):
            return Constant(not self.value)
        return self.operand if isinstance(self, Not) else Not(self)

    def __and__(self, other: "Bit") -> "Bit":
        if not isinstance(other, Bit):
            return NotImplemented
        if ZERO in (self, other) or _opposite(self, other):
            return ZERO
        if self in (ONE, other):
            return other
        return self if other is ONE else Gate("&", self, other)

    def __or__(self, other: "Bit") -> "Bit":
        if not isinstance(other, Bit):
            return NotImplemented
        if ONE in (self, other) or _opposite(self, other):
            return ONE
        if self in (ZERO, other):
            return other
        return self if other is ZERO else Gate("|", self, other)

    def __xor__(self, other: "Bit") -> "Bit":
        if not isinstance(other, Bit):
            return NotImplemented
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
    """One bit of memory in a cell. It starts at zero. Equal arguments give the same channel.

    Attributes:
        name: What tells it from the other channels.
        role: What it stands for. The engine takes no notice, but pictures and measurements do.
        layer: The slice that it belongs to.
        spacing: It exists only in the cells whose coordinates are all multiples of this, and reads
            as zero in the others.
        depends: As for any `Bit`.
    """

    name: str
    role: Role = Role.OTHER
    layer: int = 0
    spacing: int = 1
    depends = Depends.STATE


class Compound(Expression):
    """An expression with operands."""

    def __post_init__(self) -> None:
        depends = functools.reduce(_union, [operand.depends for operand in self.operands])
        object.__setattr__(self, "depends", depends)

    def __repr__(self) -> str:
        # Written out in full, a graph with shared parts would be exponentially long.
        return f"<{type(self).__name__} of {sum(1 for _ in walk([self]))} nodes>"


@dataclass(frozen=True, eq=False, repr=False)
class Not(Compound, Bit):
    operand: Bit

    @property
    def operands(self) -> tuple[Bit, ...]:
        return (self.operand,)

    def _rebuilt(self, *operands: Bit) -> Bit:
        return ~operands[0]


@dataclass(frozen=True, eq=False, repr=False)
class Gate(Compound, Bit):
    operator: Operator
    left: Bit
    right: Bit

    @property
    def operands(self) -> tuple[Bit, ...]:
        return self.left, self.right

    def _rebuilt(self, *operands: Bit) -> Bit:
        result: Bit = OPERATORS[self.operator](*operands)
        return result


@dataclass(frozen=True, eq=False, repr=False)
class Shift(Compound, Bit):
    """A wire that brings `operand` from the cell at `offset`."""

    operand: Bit
    offset: Exponents

    @property
    def operands(self) -> tuple[Bit, ...]:
        return (self.operand,)

    def _rebuilt(self, *operands: Bit) -> Bit:
        return operands[0].at(*self.offset)


ZERO: Bit = Constant(False)
"""The expression that is never set."""

ONE: Bit = Constant(True)
"""The expression that is always set."""


def any_of(bits: Iterable[Bit]) -> Bit:
    """The OR of any number of expressions.

    Args:
        bits: The expressions.

    Returns:
        An expression that is set where at least one is. For none it is `ZERO`.
    """
    return functools.reduce(operator.or_, bits, ZERO)


def all_of(bits: Iterable[Bit]) -> Bit:
    """The AND of any number of expressions.

    Args:
        bits: The expressions.

    Returns:
        An expression that is set where all are. For none it is `ONE`.
    """
    return functools.reduce(operator.and_, bits, ONE)


def parity(bits: Iterable[Bit]) -> Bit:
    """The XOR of any number of expressions.

    Args:
        bits: The expressions.

    Returns:
        An expression that is set where an odd number of them are.
    """
    return functools.reduce(operator.xor, bits, ZERO)


def select(condition: Bit, if_set: Bit, otherwise: Bit) -> Bit:
    """The "if" of a rule.

    Args:
        condition: Chooses between the other two, cell by cell.
        if_set: The value where it is set.
        otherwise: The value where it is not.

    Returns:
        The chosen value.
    """
    if not isinstance(if_set, Bit) or not isinstance(otherwise, Bit):
        raise PolycodesError("select chooses between Bits; for an Integer or a Word, use .replaced")
    if if_set is otherwise:
        return if_set
    if ONE in (if_set, otherwise):
        return condition | otherwise if if_set is ONE else ~condition | if_set
    return (condition & if_set) | (~condition & otherwise)


def majority(a: Bit, b: Bit, c: Bit) -> Bit:
    """The vote of three expressions.

    Args:
        a: The first.
        b: The second.
        c: The third.

    Returns:
        An expression that is set where at least two of them are.
    """
    a, b, c = sorted((a, b, c), key=lambda bit: isinstance(bit, Constant))
    if isinstance(c, Constant):
        return a | b if c.value else a & b
    return (a & b) | (c & (a | b))


def is_same_there(node: Expression, offset: Sequence[int]) -> bool:
    """Whether reading it at this offset changes nothing. It refuses what is not an offset."""
    if not all(type(e) is int or isinstance(e, numbers.Integral) for e in offset):
        raise PolycodesError(f"write an offset as in .at(-1, 0), got {brief(offset)}")
    return not any(offset) or node.depends in (Depends.NOTHING, Depends.TIME)


def apply(node: Bit, operands: Sequence[Any]) -> Any:
    """A `Gate` or a `Not` applied to values of any type that has Python's bitwise operators."""
    return OPERATORS[node.operator](*operands) if isinstance(node, Gate) else ~operands[0]


def walk(
    roots: Iterable[Expression], is_leaf: Callable[[Any], bool] | None = None
) -> Iterator[Any]:
    """Each node under `roots` once, after its operands. Nothing below a leaf is visited."""
    seen: set[Expression] = set()
    path: list[Expression] = []
    unvisited = [iter(list(roots))]
    while unvisited:
        for node in unvisited[-1]:
            if node in seen:
                continue
            seen.add(node)
            if is_leaf is not None and is_leaf(node):
                yield node
            else:
                path.append(node)
                unvisited.append(iter(node.operands))
                break
        else:
            unvisited.pop()
            if path:
                yield path.pop()


def rewrite(roots: Iterable[Expression], change: Callable[[Any], Expression]) -> list[Any]:
    """`roots` rebuilt from the leaves up, with `change` applied to every rebuilt node."""
    roots = list(roots)
    new: dict[Expression, Expression] = {}
    for node in walk(roots):
        new[node] = change(node.rebuilt(*map(new.__getitem__, node.operands)))
    return [new[root] for root in roots]


def _opposite(a: Bit, b: Bit) -> bool:
    return (isinstance(a, Not) and a.operand is b) or (isinstance(b, Not) and b.operand is a)
