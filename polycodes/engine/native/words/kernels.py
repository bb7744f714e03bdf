"""Emits the vector code of kernels, in operations that LLVM has on every processor.

A kernel takes the address of a machine's memory, a table, and the number of rows in that table.
Each row has the places of one vector's accesses, so the code knows no size, plane or offset.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

from polycodes.automaton import words
from polycodes.automaton.bits import ONE, ZERO, Constant, Gate, Not, apply, walk
from polycodes.automaton.words import Bounds, Word, fits, held_by
from polycodes.engine.native.words.plan import Kernel
from polycodes.engine.native.words.planes import Plane, bytes_of, size_of
from polycodes.machine_code import ir
from polycodes.machine_code.ir import I8, I32, I64, Array, Pointer, Routine, Value

COPY = "copy"

Shape = tuple[Kernel, tuple[bool, ...]]
"""A kernel, and whether each of its planes has halos."""


def kernel_name(number: int) -> str:
    return f"kernel{number}"


def emit(shapes: Sequence[Shape], width: int, run: int, halo: int) -> str:
    """The module with these kernels, and one that copies a run. The sizes are as for `Grid`."""
    module = ir.new_module()
    for number, (kernel, has_halos) in enumerate(shapes):
        runs = [width // run if each else 1 for each in has_halos]
        halos = {plane: halo * each for plane, each in zip(kernel.planes, has_halos, strict=True)}
        routine = Routine(module, kernel_name(number), I64, Array(I32), I64)
        base, table, rows = routine.arguments
        counts = [count * bytes_of(p) for p, count in zip(kernel.planes, runs, strict=True)]
        firsts = list(itertools.accumulate(counts, initial=0))
        with routine.loop(rows * firsts[-1], step=firsts[-1]) as first:
            columns = dict(zip(kernel.planes, itertools.pairwise(firsts), strict=True))
            _Body(routine, base.pointing_to(I8), table + first, columns, width).emit(kernel, halos)
        routine.finish()

    copy = Routine(module, COPY, I64, Array(I32), I64)
    base, table, rows = copy.arguments
    with copy.loop(rows * 2, step=2) as first:
        source, target = (base + table[first + i].to(I64) for i in (0, 1))
        target.pointing_to(ir.vector(I8, run))[0] = source.pointing_to(ir.vector(I8, run))[0]
    copy.finish()
    return str(module)


class _Body:
    """The work on one vector of cells."""

    def __init__(
        self,
        routine: Routine,
        base: Pointer,
        row: Pointer,
        columns: dict[Plane, tuple[int, int]],
        width: int,
    ) -> None:
        self._routine, self._base, self._row = routine, base, row
        self._columns, self._width = columns, width
        self._values: dict[Any, Value] = {}
        self._places = functools.cache(self._find_places)
        self._as = functools.cache(self._converted)

    def emit(self, kernel: Kernel, halos: dict[Plane, int]) -> None:
        """`halos` says how far on each plane's runs are stored once more, if they are."""
        nodes = list(walk(value for _, value in kernel.stores))
        sizes, read = _needed_sizes(kernel, nodes), set(nodes)
        for plane, value in kernel.stores:
            # What is overwritten gives up its old value first.
            for node in walk([value, *{plane} & read], self._values.__contains__):
                if node not in self._values:
                    self._values[node] = self._computed(node, sizes.get(node, 1))
            self._store(plane, self._as(value, bytes_of(plane)), halos[plane])

    def _computed(self, node: Any, size: int) -> Value:
        """A word is right in its lowest `size` bytes, and a bit in its top bit."""
        if node in self._columns:
            return self._load(node)
        match node:
            case Constant(value):
                return self._constant(-value, 1)
            case Gate() | Not():
                return apply(node, [self._values[each] for each in node.operands])  # type: ignore[no-any-return]
            case words.Digit(word, place):
                place = min(place, 8 * bytes_of(word))
                size = min(place // 8, bytes_of(word) - 1)
                if place == 8 * bytes_of(word):
                    return self._byte(word, size) if word.bounds[0] < 0 else self._constant(0, 1)
                return self._byte(word, size) << 7 - place % 8
            case words.Less(word, words.Number(0)) if word.bounds[0] < 0:
                return self._byte(word, bytes_of(word) - 1)
            case words.Less(left, right) | words.Equal(left, right):
                size, sign = _common(left, right)
                relation = "<" if isinstance(node, words.Less) else "=="
                a, b = self._as(left, size), self._as(right, size)
                return a.compare(relation, b, is_signed=sign == "s").resized(I8, is_signed=True)
        return self._word(node, size)

    def _word(self, node: Word, size: int) -> Value:
        def of(word: Word) -> Value:
            return self._as(word, size)

        match node:
            case words.Number(number):
                return self._constant(number, size)
            case words.Pack(members, is_signed):
                total = self._constant(0, size)
                for place, bit in enumerate(members):
                    weight = (
                        -(1 << place) if is_signed and place + 1 == len(members) else 1 << place
                    )
                    total |= self._holds(bit).choose(self._constant(weight, size), 0)
                return total
            case words.Sum(left, right, Constant(subtracts)):
                return of(left) - of(right) if subtracts else of(left) + of(right)
            case words.Sum(left, right, subtracts):
                negated = self._constant(0, size) - of(right)
                return of(left) + self._holds(subtracts).choose(negated, of(right))
            case words.Choice(condition, if_set, otherwise):
                return self._holds(condition).choose(of(if_set), of(otherwise))
            case words.Masked(word, condition):
                return self._holds(condition).choose(of(word), 0)
            case words.Least(left, right) | words.Greatest(left, right):
                size, sign = _common(left, right)
                name = sign + ("min" if isinstance(node, words.Least) else "max")
                return self._call(name, self._as(left, size), self._as(right, size))
            case words.Size(word):
                return self._call("abs", self._values[word], self._routine.constant(0, ir.I1))
            case words.Halved(word, places):
                value, bits = self._values[word], 8 * bytes_of(word)
                if word.bounds[0] < 0:
                    return value.shifted_with_sign(min(places, bits - 1))
                return value >> places if places < bits else value & 0
            case words.Wrapped(word, width, is_signed):
                if fits(word.bounds, node.bounds) or width >= 8 * size:
                    return of(word)
                kept, top = of(word) & (1 << width) - 1, self._constant(1 << width - 1, size)
                return (kept ^ top) - top if is_signed else kept
            case words.Clipped(word, least, most):
                return self._clipped(node, word, (least, most))
        raise NotImplementedError(node)

    def _clipped(self, node: Word, word: Word, limits: Bounds) -> Value:
        if saturating := _saturating(node):
            (size, sign), (left, right, subtracts) = saturating, word.operands
            name = sign + ("sub" if subtracts is ONE else "add") + ".sat"
            value = self._call(name, self._as(left, size), self._as(right, size))
        else:
            size, sign = _common(word, node)
            value = self._as(word, size)
        low, high = held_by(8 * size, sign == "s")
        if node.bounds[0] == node.bounds[1]:
            return self._constant(node.bounds[0], size)
        if max(low, word.bounds[0]) < limits[0]:
            value = self._call(sign + "max", value, self._constant(limits[0], size))
        if min(high, word.bounds[1]) > limits[1]:
            value = self._call(sign + "min", value, self._constant(limits[1], size))
        return value

    def _converted(self, node: Any, size: int) -> Value:
        is_signed = isinstance(node, Word) and node.bounds[0] < 0
        return self._values[node].resized(ir.integer(8 * size), is_signed=is_signed)

    def _byte(self, word: Word, number: int) -> Value:
        return (self._values[word] >> 8 * number).resized(I8)

    def _holds(self, bit: Any) -> Value:
        return self._values[bit].compare("<", 0, is_signed=True)

    def _constant(self, number: int, size: int) -> Value:
        half = 1 << 8 * size - 1
        kind = ir.vector(ir.integer(8 * size), self._width)
        return self._routine.constant((number + half) % (2 * half) - half, kind)

    def _call(self, name: str, first: Value, *rest: Value) -> Value:
        bits = first.raw.type.element.width
        return self._routine.intrinsic(f"llvm.{name}.v{self._width}i{bits}", first, *rest)

    def _find_places(self, plane: Plane) -> list[list[Pointer]]:
        """For each byte of the plane, its runs."""
        columns = range(*self._columns[plane])
        runs = len(columns) // bytes_of(plane)
        kind = ir.vector(I8, self._width // runs)
        places = [(self._base + self._row[i].to(I64)).cast(kind) for i in columns]
        return [places[first : first + runs] for first in range(0, len(places), runs)]

    def _load(self, plane: Plane) -> Value:
        size, total = bytes_of(plane), None
        for number, places in enumerate(self._places(plane)):
            runs = [place[0] for place in places]
            while len(runs) > 1:
                picks = range(2 * self._width // len(runs))
                runs = [a.shuffled(b, picks) for a, b in zip(runs[::2], runs[1::2], strict=True)]
            byte = runs[0].resized(ir.integer(8 * size))
            total = byte if total is None else total | byte << 8 * number
        assert total is not None
        return total

    def _store(self, plane: Plane, value: Value, halo: int) -> None:
        for number, places in enumerate(self._places(plane)):
            byte, run = (value >> 8 * number).resized(I8), self._width // len(places)
            for i, place in enumerate(places):
                part = byte.shuffled(byte, range(i * run, i * run + run)) if places[1:] else byte
                place[0] = part
                if halo:
                    (place.cast(I8) + halo).cast(place.element)[0] = part


def _needed_sizes(kernel: Kernel, nodes: list[Any]) -> dict[Any, int]:
    """The bytes of each word that matter. A sum whose upper bits are dropped can be narrow."""
    needed = {value: 8 for _, value in kernel.stores}
    for node in reversed(nodes):
        size = needed[node] = min(needed.get(node, 1), bytes_of(node))
        is_modular = isinstance(node, words.Sum | words.Choice | words.Masked | words.Wrapped)
        if isinstance(node, words.Clipped) and _saturating(node):
            # The sum itself is not used, but its operands are.
            needed |= dict.fromkeys(node.operand.operands, 8)
            continue
        for operand in node.operands:
            needed[operand] = max(needed.get(operand, 1), size if is_modular else 8)
    return needed


def _common(*operands: Word) -> tuple[int, str]:
    """The bytes of a type that holds all these words, and "s" if it is signed or else "u"."""
    bounds = functools.reduce(words.hull, (each.bounds for each in operands))
    size = size_of(bounds)
    return size, "s" if fits(bounds, held_by(8 * size, True)) else "u"


def _saturating(node: Any) -> tuple[int, str] | None:
    """The type in which a clipped sum is one saturating instruction, if there is one."""
    total = node.operand
    if not isinstance(total, words.Sum) or total.subtracts not in (ZERO, ONE):
        return None
    return _common(node, total.left, total.right)
