"""Reading a neighbour when the lanes are cells: a fixed permutation of the bits.

A shifted block is the union of a few *terms*. A term picks a word of two blocks for each of its
words, rotates it, and masks it. That serves every torus alike, twisted or not. The shifted copy is
stored as a spare record, a *ghost*, which the kernel then reads as it would any neighbour.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polycodes.engine.machine import Indices
from polycodes.engine.native.kernel import AVX512_LANES
from polycodes.machine_code import ir
from polycodes.machine_code.ir import I32, I64, Array, Pointer, Routine, Value
from polycodes.machine_code.jit import aligned_copy

MOST_CHANNELS = 8
"""How many channels are shifted together. Each keeps a register."""


class Group(enum.IntEnum):
    """The record of some channels of one bank that are read at one offset.

    Its last entry is the first of their positions in the bank.
    """

    CHANNELS = 0
    BANK = enum.auto()
    WIDTH = enum.auto()
    COLUMN = enum.auto()
    STARTS = enum.auto()
    PAIRS = enum.auto()
    TERMS = enum.auto()
    POSITIONS = enum.auto()


GROUP_SIZE = Group.POSITIONS + MOST_CHANNELS


@dataclass(frozen=True, eq=False)
class Permutation:
    """How to make each block of a shifted copy.

    Attributes:
        starts: Block i is made from the pairs from `starts[i]` to `starts[i + 1]`.
        pairs: Rows of two blocks, and the first and the end of the terms that are taken from them.
        terms: For each, a vector of masks, and one with the word to pick plus 256 × its rotation.
        work: The number of terms that it takes for all blocks.
        aliases: The block that each is a plain copy of, or −1. Such a one has no terms.
        reach: The most blocks by which one lies from its sources, round the ring of all blocks.
    """

    starts: NDArray[np.int32]
    pairs: NDArray[np.int32]
    terms: NDArray[np.uint64]
    work: int
    aliases: Indices
    reach: int


def permutation(sources: Indices, lanes: int) -> Permutation:
    """The one in which cell i reads cell `sources[i]`."""
    words, blocks = lanes // 64, -(-len(sources) // lanes)
    target, source, rotation, mask = _pieces(sources)
    block, source_block = target // words, source // words
    # The blocks that one block reads are paired off, and a term takes one piece for each word.
    links, link = np.unique(block * blocks + source_block, return_inverse=True)
    is_second = _ranks(links // blocks) % 2
    owner, first = np.divmod(links[is_second == 0], blocks)
    pair, second = (np.cumsum(1 - is_second) - 1)[link], first.copy()
    np.maximum.at(second, pair, source_block)
    slot = _ranks(pair * words + target % words)
    counts, picks = np.zeros_like(owner), source % words + words * is_second[link]
    np.maximum.at(counts, pair, slot + 1)
    terms = np.zeros((len(owner), counts.max(), 2, words), np.uint64)
    for part, values in enumerate([mask, picks + 256 * rotation]):
        terms[pair, slot, part, target % words] = values

    is_plain = np.bincount(owner, counts, blocks) == 1
    is_plain[block[(rotation != 0) | (picks != target % words)]] = False
    kept, aliases = ~is_plain[owner], np.full(blocks, -1)
    aliases[owner[~kept]] = first[~kept]
    distinct, numbers = np.unique(terms[kept], axis=0, return_inverse=True)
    begins, gaps = numbers.ravel() * counts.max(), (source_block - block) % blocks
    return Permutation(
        np.searchsorted(owner[kept], np.arange(blocks + 1)).astype(np.int32),
        np.column_stack([first[kept], second[kept], begins, begins + counts[kept]]).astype(
            np.int32
        ),
        aligned_copy(distinct),
        int(counts[kept].sum()),
        aliases,
        int(np.minimum(gaps, blocks - gaps).max()),
    )


def _pieces(sources: Indices) -> tuple[Indices, Indices, Indices, NDArray[np.uint64]]:
    """Each set of bits that go alike from one word to another: both words, rotation and mask."""
    cells = np.arange(len(sources))
    is_first = (np.diff(sources, prepend=-2) != 1) | (cells & 63 == 0) | (sources & 63 == 0)
    firsts = np.flatnonzero(is_first)
    lengths, places = np.diff(firsts, append=len(sources)), firsts & 63
    masks = ~np.uint64(0) >> (64 - lengths).astype(np.uint64) << places.astype(np.uint64)
    shape = (len(sources) // 64 + 1,) * 2 + (64,)
    keys = firsts >> 6, sources[firsts] >> 6, (firsts - sources[firsts]) & 63
    distinct, numbers = np.unique(np.ravel_multi_index(keys, shape), return_inverse=True)
    merged = np.zeros(len(distinct), np.uint64)
    np.bitwise_or.at(merged, numbers, masks)
    target, source, rotation = np.unravel_index(distinct, shape)
    return target, source, rotation, merged


def _ranks(keys: Indices) -> Indices:
    """For each entry, how many equal ones come before it."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def emit_shifter(module: ir.Module, lanes: int) -> Routine:
    """Makes the ghosts of some groups, with code of its own for each number of channels.

    It takes their first and end, the banks, the table of places with its width, and some blocks.
    """
    routine = Routine(module, "shift", I64, I64, Array(I64), Array(I32), I64, I64, I64)
    first_group, end_group, *rest = routine.arguments
    with routine.loop(end_group, first_group, 8 * GROUP_SIZE) as address:
        group = address.pointing_to(I64)
        for channels in range(1, MOST_CHANNELS + 1):
            with routine.when(group[Group.CHANNELS].compare("==", channels)):
                _emit_group(routine, group, channels, lanes, rest)
    routine.finish()
    return routine


def _emit_group(
    routine: Routine, group: Pointer, channels: int, lanes: int, arguments: list[Any]
) -> None:
    (banks, places, columns, first, end), vector = arguments, ir.vector(I64, lanes // 64)
    bank = banks[group[Group.BANK] * 2].pointing_to(vector)
    starts, pairs = (group[field].pointing_to(I32) for field in (Group.STARTS, Group.PAIRS))
    terms, width = group[Group.TERMS].pointing_to(vector), group[Group.WIDTH]
    positions = [group[Group.POSITIONS + i] for i in range(channels)]
    rotate = f"llvm.fshl.v{lanes // 64}i64"
    with routine.loop(end, first) as block:
        start, stop = starts[block].to(I64), starts[block + 1].to(I64)
        with routine.when(start < stop):
            totals = [routine.variable(routine.constant(0, vector)) for _ in positions]
            with routine.loop(stop, start) as pair:
                a, b, begin, finish = (pairs[pair * 4 + i].to(I64) for i in range(4))
                left, right = bank + a * width, bank + b * width
                pickers = [_picker(routine, left + at, right + at, lanes) for at in positions]
                with routine.loop(finish, begin) as number:
                    term = terms + number * 2
                    mask, turns = term[0], term[1] >> 8
                    for total, pick in zip(totals, pickers, strict=True):
                        picked = pick(term + 1)
                        total.value |= routine.intrinsic(rotate, picked, picked, turns) & mask
            ghost = bank + places[block * columns + group[Group.COLUMN]].to(I64) * width
            for total, position in zip(totals, positions, strict=True):
                ghost[position] = total.value


def _picker(routine: Routine, a: Pointer, b: Pointer, lanes: int) -> Callable[[Pointer], Value]:
    """What emits the choice of words from two vectors. With AVX-512 it is one instruction."""
    if lanes == AVX512_LANES:
        left, right, name = a[0], b[0], "llvm.x86.avx512.vpermi2var.q.512"
        return lambda picks: routine.intrinsic(name, left, picks[0], right)

    def word_by_word(picks: Pointer) -> Value:
        picked, words = routine.constant(0, a.element), lanes // 64
        for word in range(words):
            pick = picks.cast(I64)[word] & 255
            source = (pick < words).choose(a.address, b.address).pointing_to(I64)
            picked = picked.with_element(word, source[pick & words - 1])
        return picked

    return word_by_word
