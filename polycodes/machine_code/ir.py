"""A thin layer over llvmlite's builder, so that native routines read like the loops they are."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

Type = Any
Module = Any

I1, I8, I32, I64 = ir.IntType(1), ir.IntType(8), ir.IntType(32), ir.IntType(64)
ADDRESS = ir.PointerType()


def vector(element: Type, count: int) -> Type:
    return ir.VectorType(element, count)


def integer(bits: int) -> Type:
    return ir.IntType(bits)


def new_module() -> Module:
    return ir.Module()


@dataclass(frozen=True)
class Array:
    """The type of an argument that points to elements which no other argument reaches."""

    element: Type


@dataclass(frozen=True, eq=False)
class Value:
    """An integer or a vector of them. Arithmetic wraps, and is unsigned."""

    builder: Any
    raw: Any

    def _apply(self, name: str, other: "Value | int") -> "Value":
        return Value(
            self.builder, getattr(self.builder, name)(self.raw, _raw(other, self.raw.type))
        )

    def __add__(self, other: "Value | int") -> "Value":
        return self._apply("add", other)

    def __sub__(self, other: "Value | int") -> "Value":
        return self._apply("sub", other)

    def __mul__(self, other: "Value | int") -> "Value":
        return self._apply("mul", other)

    def __floordiv__(self, other: "Value | int") -> "Value":
        return self._apply("udiv", other)

    def __mod__(self, other: "Value | int") -> "Value":
        return self._apply("urem", other)

    def __and__(self, other: "Value | int") -> "Value":
        return self._apply("and_", other)

    def __or__(self, other: "Value | int") -> "Value":
        return self._apply("or_", other)

    def __xor__(self, other: "Value | int") -> "Value":
        return self._apply("xor", other)

    def __lshift__(self, other: "Value | int") -> "Value":
        return self if isinstance(other, int) and not other else self._apply("shl", other)

    def __rshift__(self, other: "Value | int") -> "Value":
        return self if isinstance(other, int) and not other else self._apply("lshr", other)

    def shifted_with_sign(self, places: int) -> "Value":
        return self._apply("ashr", places)

    def __invert__(self) -> "Value":
        return self ^ -1

    def compare(self, relation: str, other: "Value | int", *, is_signed: bool = False) -> "Value":
        test = self.builder.icmp_signed if is_signed else self.builder.icmp_unsigned
        return Value(self.builder, test(relation, self.raw, _raw(other, self.raw.type)))

    def __lt__(self, other: "Value | int") -> "Value":
        return self.compare("<", other)

    def choose(self, if_set: "Value", otherwise: "Value | int") -> "Value":
        raw = self.builder.select(self.raw, if_set.raw, _raw(otherwise, if_set.raw.type))
        return Value(self.builder, raw)

    def at_most(self, other: "Value | int") -> "Value":
        return (self < other).choose(self, other)

    def less(self, other: "Value | int") -> "Value":
        """The difference, or zero where that would be negative."""
        return self - self.at_most(other)

    def is_set(self) -> "Value":
        return self.compare("!=", 0)

    def to(self, kind: Type) -> "Value":
        """Cut off or padded with zeros to another width."""
        resize = self.builder.zext if kind.width > self.raw.type.width else self.builder.trunc
        return Value(self.builder, resize(self.raw, kind))

    def count_ones(self) -> "Value":
        return Value(self.builder, self.builder.ctpop(self.raw))

    def repeated(self, count: int) -> "Value":
        """A vector of `count` copies."""
        empty = ir.Constant(vector(self.raw.type, count), None)
        first = Value(self.builder, self.builder.insert_element(empty, self.raw, I32(0)))
        return first.shuffled(first, [0] * count)

    def shuffled(self, other: "Value", picks: Sequence[int]) -> "Value":
        """The elements at `picks` of this vector followed by `other`."""
        mask = _constant(vector(I32, len(picks)), tuple(picks))
        return Value(self.builder, self.builder.shuffle_vector(self.raw, other.raw, mask))

    def as_type(self, kind: Type) -> "Value":
        """The same bits as another type of the same width."""
        return Value(self.builder, self.builder.bitcast(self.raw, kind))

    def plus_as_float(self, other: "Value") -> "Value":
        """The bits of the sum of the two float64 that have these bits."""
        left, right = (each.as_type(ir.DoubleType()) for each in (self, other))
        return left._apply("fadd", right).as_type(self.raw.type)

    def is_any(self) -> "Value":
        """Whether a vector has some bit set."""
        flags = self.compare("!=", 0)
        return flags.as_type(ir.IntType(self.raw.type.count)).compare("!=", 0)

    def resized(self, element: Type, *, is_signed: bool = False) -> "Value":
        """A vector with each element cut off, or padded with zeros or with its sign."""
        pad = self.builder.sext if is_signed else self.builder.zext
        resize = pad if element.width > self.raw.type.element.width else self.builder.trunc
        return Value(self.builder, resize(self.raw, vector(element, self.raw.type.count)))

    def with_element(self, index: int, element: "Value") -> "Value":
        return Value(self.builder, self.builder.insert_element(self.raw, element.raw, I32(index)))

    def lowest_one(self) -> "Value":
        """The place of the lowest bit that is set."""
        return (~self & (self - 1)).count_ones()

    def pointing_to(self, element: Type) -> "Pointer":
        return Pointer(self.builder, self.builder.inttoptr(self.raw, ADDRESS), element)


@dataclass(frozen=True, eq=False)
class Pointer:
    """An address, indexed as in C."""

    builder: Any
    raw: Any
    element: Type

    def __add__(self, index: Value | int) -> "Pointer":
        raw = self.builder.gep(self.raw, [_raw(index, I64)], source_etype=self.element)
        return Pointer(self.builder, raw, self.element)

    def __getitem__(self, index: Value | int) -> Value:
        return Value(self.builder, self.builder.load((self + index).raw, typ=self.element, align=1))

    def __setitem__(self, index: Value | int, value: Value | int) -> None:
        self.builder.store(_raw(value, self.element), (self + index).raw, align=1)

    @property
    def address(self) -> Value:
        return Value(self.builder, self.builder.ptrtoint(self.raw, I64))

    def fetch_add(self, amount: Value | int) -> Value:
        """Adds to the first element atomically, and returns what it was."""
        raw = self.builder.atomic_rmw("add", self._typed(), _raw(amount, I64), "seq_cst")
        return Value(self.builder, raw)

    def acquired(self) -> Value:
        """The first element, with all that its writer did before."""
        return Value(self.builder, self.builder.load_atomic(self._typed(), "acquire", 8))

    def exchanged(self, expected: Value, new: Value) -> Value:
        """Whether the first element was as expected, in which case it is now `new`."""
        pair = self.builder.cmpxchg(self._typed(), expected.raw, new.raw, "seq_cst")
        return Value(self.builder, self.builder.extract_value(pair, 1))

    def _typed(self) -> Any:
        return self.builder.inttoptr(self.address.raw, ir.PointerType(I64))

    def cast(self, element: Type) -> "Pointer":
        return Pointer(self.builder, self.raw, element)


@dataclass(eq=False)
class Local:
    """A local value that can change."""

    builder: Any
    raw: Any

    @property
    def value(self) -> Value:
        return Value(self.builder, self.builder.load(self.raw))

    @value.setter
    def value(self, value: Value) -> None:
        self.builder.store(value.raw, self.raw)


class Routine:
    """A native function under construction. It takes 64-bit integers and arrays, and returns one.

    Attributes:
        arguments: A `Value` for each `I64` in the signature, and a `Pointer` for each `Array`.
    """

    def __init__(self, module: Module, name: str, *signature: Type) -> None:
        types = [ADDRESS if isinstance(kind, Array) else kind for kind in signature]
        self._function = ir.Function(module, ir.FunctionType(I64, types), name)
        self._function.attributes.add("nounwind")
        self._function.attributes.add("noinline")
        self._locals = ir.IRBuilder(self._function.append_basic_block())
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        self._locals.position_before(self._locals.branch(self._builder.block))
        self.arguments: list[Any] = []
        for raw, kind in zip(self._function.args, signature, strict=True):
            if isinstance(kind, Array):
                raw.add_attribute("noalias")
                self.arguments.append(Pointer(self._builder, raw, kind.element))
            else:
                self.arguments.append(Value(self._builder, raw))

    def constant(self, number: int, kind: Type = I64) -> Value:
        return Value(self._builder, _raw(number, kind))

    def variable(self, initial: Value | int) -> Local:
        initial = self.constant(initial) if isinstance(initial, int) else initial
        variable = Local(self._builder, self._locals.alloca(initial.raw.type))
        variable.value = initial
        return variable

    def array(self, element: Type, count: int) -> Pointer:
        """Room on the stack."""
        raw = self._locals.alloca(element, count)
        return Value(self._builder, self._locals.ptrtoint(raw, I64)).pointing_to(element)

    @contextlib.contextmanager
    def forever(self) -> Iterator["Exit"]:
        """A loop that ends only through the `Exit` that it yields."""
        body, after = self._function.append_basic_block(), self._function.append_basic_block()
        self._builder.branch(body)
        self._builder.position_at_end(body)
        yield Exit(self._builder, after)
        self._builder.branch(body)
        self._builder.position_at_end(after)

    @contextlib.contextmanager
    def loop(
        self, stop: Value | int, start: Value | int = 0, step: Value | int = 1
    ) -> Iterator[Value]:
        counter = self.variable(start)
        with self.forever() as leave:
            index = counter.value
            leave.unless(index < stop)
            yield index
            counter.value = index + step

    @contextlib.contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self._builder.if_then(condition.raw):
            yield

    @contextlib.contextmanager
    def ones_of(self, word: Value) -> Iterator[Value]:
        """A loop over the places of the bits that are set."""
        rest = self.variable(word)
        with self.forever() as leave:
            leave.unless(rest.value.compare("!=", 0))
            yield rest.value.lowest_one()
            rest.value &= rest.value - 1

    def call(self, other: "Routine", *arguments: Value | Pointer) -> Value:
        return Value(self._builder, self._builder.call(other._function, [a.raw for a in arguments]))

    def intrinsic(self, name: str, *arguments: Value) -> Value:
        """Calls a function of LLVM's own, whose result has the type of its first argument."""
        types = [argument.raw.type for argument in arguments]
        module = self._function.module
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(types[0], types), name
        )
        return Value(self._builder, self._builder.call(function, [a.raw for a in arguments]))

    def call_address(self, address: Value, *arguments: Value | Pointer) -> Value:
        """Calls the routine at an address."""
        kind = ir.FunctionType(I64, [argument.raw.type for argument in arguments])
        callee = self._builder.inttoptr(address.raw, ir.PointerType(kind))
        return Value(self._builder, self._builder.call(callee, [a.raw for a in arguments]))

    def finish(self, result: Value | int = 0) -> None:
        self._builder.ret(_raw(result, I64))


@dataclass(frozen=True)
class Exit:
    builder: Any
    after: Any

    def unless(self, condition: Value) -> None:
        rest = self.builder.append_basic_block()
        self.builder.cbranch(condition.raw, rest, self.after)
        self.builder.position_at_end(rest)


def _raw(value: Value | int, kind: Type) -> Any:
    return value.raw if isinstance(value, Value) else _constant(kind, value)


@functools.lru_cache(maxsize=1024)
def _constant(kind: Type, number: int | tuple[int, ...]) -> Any:
    """A vector has an object for each of its elements, so it is worth keeping."""
    return ir.Constant(kind, number)
