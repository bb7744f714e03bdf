"""Cuts each phase into loops over the cells. No size enters here.

A loop reads and writes a few planes. Loops that do the same to other planes, such as those of two
faults with as many checks, share a *kernel*. So there is little code, however large the Rule.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from polycodes.automaton.bits import Channel, Expression, Shift, walk
from polycodes.automaton.rule import Rule
from polycodes.automaton.words import Moved, Word
from polycodes.engine.native.words.planes import (
    Access,
    Plane,
    Registers,
    as_access,
    is_cheap,
    is_leaf,
    plane_like,
)
from polycodes.engine.native.words.zeros import wakers_of

_Stores = dict[Plane, Any]


@dataclass(frozen=True)
class Kernel:
    """What a loop does with each vector of cells.

    Attributes:
        planes: A stand-in for each of the loop's accesses.
        stores: The stand-ins that it writes, with their values. Values are of the planes as they
            were before any store.
    """

    planes: tuple[Plane, ...]
    stores: tuple[tuple[Plane, Any], ...]

    @functools.cached_property
    def cost(self) -> int:
        """Its loads, operations and stores."""
        return len(self.stores) + sum(1 for _ in walk(value for _, value in self.stores))


@dataclass(frozen=True)
class Loop:
    """A kernel, and the access for which each of its planes stands."""

    kernel: Kernel
    accesses: tuple[Access, ...]

    @property
    def written(self) -> list[Plane]:
        planes = dict(zip(self.kernel.planes, self.accesses, strict=True))
        return [planes[stand_in][0] for stand_in, _ in self.kernel.stores]


@dataclass(frozen=True)
class LoopedPhase:
    """A phase, ready to be compiled.

    Attributes:
        passes: Its loops. Those of one pass read in other cells only what earlier passes wrote.
        is_due: The plane whose first byte says whether its clocks let it run.
        wakers: If not None, it does nothing while these planes are zero.
    """

    passes: list[list[Loop]]
    is_due: Channel
    wakers: list[Plane] | None

    @property
    def cost(self) -> int:
        return sum(loop.kernel.cost for each in self.passes for loop in each)


class WordPlan:
    """The loops and planes of a Rule.

    Attributes:
        phases: The plan of each distinct phase.
        timing: The loop that works out which phases are due. It runs on one vector.
        state: The planes that last from one phase to the next.
        planes: All planes.
        shared: Those that are read in other cells, and so have halos.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule, self.registers = rule, Registers(rule)
        self.state = list(dict.fromkeys(map(self.registers.plane_of, rule.channels)))
        whens = dict.fromkeys(phase.when for phase in rule.phases)
        flags = {when: plane_like(when, ("due", i)) for i, when in enumerate(whens)}
        self.timing = _loop({flag: when for when, flag in flags.items()})
        self.phases = {}
        for phase in dict.fromkeys(rule.phases):
            stores = self.registers.stores(phase)
            self.phases[phase] = LoopedPhase(_passes(stores), flags[phase.when], wakers_of(stores))
        accesses = [access for loop in self.loops for access in loop.accesses]
        self.planes = list(dict.fromkeys([*self.state, *(plane for plane, _ in accesses)]))
        self.shared = {plane for plane, offset in accesses if offset}

    @property
    def loops(self) -> list[Loop]:
        passes = (each for planned in self.phases.values() for each in planned.passes)
        return [self.timing, *itertools.chain(*passes)]


def _passes(stores: _Stores) -> list[list[Loop]]:
    """A plane that is still needed is written to a spare one, and copied back at the end."""
    passes = [_in_groups(each) for each in _by_level(stores)]
    needed: set[Plane] = set()
    spares: _Stores = {}
    for each in reversed(passes):
        for number, loop in reversed(list(enumerate(each))):
            reads = [loop.accesses[i] for i in _read_by(loop.kernel)]
            needed |= {plane for plane, offset in reads if offset}
            if clashing := [plane for plane in loop.written if plane in needed and plane in stores]:
                spares |= {
                    p: plane_like(p, ("spare", len(spares) + i)) for i, p in enumerate(clashing)
                }
                each[number] = _redirected(loop, {plane: spares[plane] for plane in clashing})
            needed |= {plane for plane, _ in reads}
    return [*passes, _in_groups(spares)] if spares else passes


def _by_level(stores: _Stores) -> list[_Stores]:
    """What another cell reads is stored by an earlier pass, as is any costly value made there."""
    level: dict[Any, int] = {}
    for node in walk(stores.values(), is_leaf):
        below = (level[operand] + _is_wire(node) for operand in node.operands)
        level[node] = 0 if is_leaf(node) else max(below)
    sent = list(dict.fromkeys(node.operand for node in level if _is_wire(node)))
    sent += _read_early(stores, level)
    # A word that could be written earlier would tie the loops of that pass together.
    latest = max((level[value] for value in stores.values() if isinstance(value, Word)), default=0)
    due = {plane: max(level[value], latest) for plane, value in stores.items()}
    passes: list[_Stores] = [{} for _ in range(max(level.values(), default=-1) + 1)]
    made: dict[Expression, tuple[int, Any]] = {}
    kept: dict[Expression, Plane] = {}

    def stored(node: Expression) -> Plane:
        if node not in kept:
            kept[node] = plane_like(node, ("scratch", len(kept)))
            passes[made[node][0]][kept[node]] = made[node][1]
        return kept[node]

    for number, each in enumerate(passes):

        def is_carried(node: Expression, number: int = number) -> bool:
            is_made = node in made and made[node][0] < number
            return is_made and (node in kept or not is_cheap(made[node][1]))

        local: dict[Expression, Any] = {}
        own = {plane: value for plane, value in stores.items() if due[plane] == number}
        roots = [*own.values(), *(node for node in sent if level[node] == number)]
        for node in walk(roots, lambda n: is_leaf(n) or _is_wire(n) or is_carried(n)):
            if is_leaf(node):
                local[node] = node
            elif _is_wire(node):
                local[node] = stored(node.operand).at(*node.offset)
            elif is_carried(node):
                local[node] = stored(node)
            else:
                local[node] = node.rebuilt(*map(local.__getitem__, node.operands))
            made.setdefault(node, (number, local[node]))
        for node in (node for node in sent if level[node] == number):
            stored(node)
        each |= {plane: local[value] for plane, value in own.items()}
    return passes


def _read_early(stores: _Stores, level: dict[Any, int]) -> list[Word]:
    """Words of the first pass that a later one needs, made from other cells' words that change.

    To work them out later would take a spare copy of each such plane.
    """
    fleeting: set[Expression] = set()
    for node in (node for node in level if not level[node]):
        plane, offset = as_access(node) or (None, ())
        if (offset and isinstance(plane, Word) and plane in stores) or fleeting & {*node.operands}:
            fleeting.add(node)
    users = (node for node in level if level[node] and not _is_wire(node))
    return [
        each
        for user in users
        for each in user.operands
        if each in fleeting and isinstance(each, Word)
    ]


def _in_groups(stores: _Stores) -> list[Loop]:
    """A loop for each set of stores that share costly work. Those of one kernel come together."""
    leaders = {plane: plane for plane in stores}

    def leader(plane: Plane) -> Plane:
        while leaders[plane] is not plane:
            leaders[plane] = leaders[leaders[plane]]
            plane = leaders[plane]
        return plane

    owners: dict[Expression, Plane] = {}
    for plane, value in stores.items():
        for node in walk([value], lambda n: n in owners or is_leaf(n)):
            if node in owners:
                leaders[leader(plane)] = leader(owners[node])
            elif not is_cheap(node):
                owners[node] = plane
    groups: defaultdict[Plane, _Stores] = defaultdict(dict)
    for plane, value in stores.items():
        groups[leader(plane)][plane] = value
    loops: defaultdict[Kernel, list[Loop]] = defaultdict(list)
    for loop in map(_loop, groups.values()):
        loops[loop.kernel].append(loop)
    return list(itertools.chain(*loops.values()))


def _loop(stores: _Stores) -> Loop:
    stand_ins: dict[Access, Plane] = {}

    def stand_in(access: Access) -> Plane:
        if access not in stand_ins:
            stand_ins[access] = plane_like(access[0], len(stand_ins))
        return stand_ins[access]

    new: dict[Expression, Any] = {}
    for node in walk(stores.values(), is_leaf):
        access = as_access(node)
        new[node] = stand_in(access) if access else node.rebuilt(*(new[o] for o in node.operands))
    written = tuple((stand_in((plane, ())), new[value]) for plane, value in stores.items())
    return Loop(Kernel(tuple(stand_ins.values()), written), tuple(stand_ins))


def _redirected(loop: Loop, spares: dict[Plane, Plane]) -> Loop:
    """The loop that writes these planes to their spares."""
    planes, accesses, stores = list(loop.kernel.planes), list(loop.accesses), []
    for plane, (stand_in, value) in zip(loop.written, loop.kernel.stores, strict=True):
        if plane in spares:
            planes.append(stand_in := plane_like(plane, len(planes)))
            accesses.append((spares[plane], ()))
        stores.append((stand_in, value))
    return Loop(Kernel(tuple(planes), tuple(stores)), tuple(accesses))


@functools.lru_cache(maxsize=256)
def _read_by(kernel: Kernel) -> Iterable[int]:
    read = set(walk(value for _, value in kernel.stores))
    return [number for number, plane in enumerate(kernel.planes) if plane in read]


def _is_wire(node: Expression) -> bool:
    """Whether it brings from another cell a value that is not in memory."""
    return isinstance(node, Shift | Moved) and not is_leaf(node)
