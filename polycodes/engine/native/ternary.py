"""Covers gates with functions of three inputs, each of which is one AVX-512 instruction.

LLVM finds only some of these by itself, and misses the majority that adders and comparisons are
made of. This is the usual mapping to look-up tables: list each gate's cuts, and choose by area
flow.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from polycodes.automaton.bits import Bit, Compound, Not, apply, walk

_CUTS_KEPT = 6
_INPUT_TABLES = (0xF0, 0xCC, 0xAA)

_Cut = tuple[Bit, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Lookup(Compound, Bit):
    """Bit 4a + 2b + c of `table`, for the inputs (a, b, c)."""

    table: int
    inputs: _Cut

    @property
    def operands(self) -> _Cut:
        return self.inputs


def covered(roots: Iterable[Bit], is_leaf: Callable[[Bit], bool]) -> list[Bit]:
    """`roots` as `Lookup`s over their leaves."""
    roots = list(roots)
    nodes = list(walk(roots, is_leaf))
    inner = [node for node in nodes if not is_leaf(node)]
    uses = Counter(roots)
    for node in reversed(inner):
        for operand in node.operands:
            uses[operand] += uses[node] if isinstance(node, Not) else 1

    # The flow of a node is the share of instructions that one of its users has to answer for.
    flow = dict.fromkeys(nodes, 0.0)
    cuts: dict[Bit, list[_Cut]] = {node: [(node,)] for node in nodes}
    best: dict[Bit, _Cut] = {}
    for node in inner:
        choices = itertools.product(*(cuts[operand] for operand in node.operands))
        merged = dict.fromkeys(tuple(dict.fromkeys(itertools.chain(*parts))) for parts in choices)
        costs = {
            cut: (sum(map(flow.__getitem__, cut)), len(cut))
            for cut in merged
            if len(cut) <= len(_INPUT_TABLES)
        }
        fitting = sorted(costs, key=costs.__getitem__)
        best[node], flow[node] = fitting[0], (1 + costs[fitting[0]][0]) / uses[node]
        cuts[node] = fitting if isinstance(node, Not) else [*fitting[:_CUTS_KEPT], (node,)]

    used = set(roots)
    for node in reversed(inner):
        if node in used:
            used.update(best[node])
    new: dict[Bit, Bit] = {node: node for node in nodes}
    for node in filter(used.__contains__, inner):
        inputs = (best[node] * 3)[:3]
        new[node] = Lookup(_table(node, best[node]), tuple(new[each] for each in inputs))
    return [new[root] for root in roots]


def _table(root: Bit, cut: _Cut) -> int:
    tables: dict[Bit, int] = dict(zip(cut, _INPUT_TABLES, strict=False))
    for node in walk([root], cut.__contains__):
        if node not in tables:
            operands = [tables[operand] for operand in node.operands]
            tables[node] = apply(node, operands) & 0xFF
    return tables[root]
