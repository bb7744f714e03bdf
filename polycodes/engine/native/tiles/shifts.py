"""Reading a neighbour when the lanes are cells: a fixed permutation of the bits.

A shifted tile is the union of a few *terms*. A term picks a word of two tiles for each of its
words, rotates it, and masks it. That serves every torus alike, twisted or not. The shifted copy is
stored as a spare record, a *ghost*, which the kernel then reads as it would any neighbour.
"""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polycodes.engine.machine import Indices
from polycodes.engine.native import ir
from polycodes.engine.native.ir import I32, I64, Array, Pointer, Routine, Value
from polycodes.engine.native.jit import aligned_copy
from polycodes.engine.native.kernel import AVX512_LANES

MOST_CHANNELS = 8
"""How many channels one call shifts. Each keeps a register."""


class Group(enum.IntEnum):
    """The record of some channels of one bank that are read at one offset.

    Its last entry is the first of their positions in the bank.
    """

    ROUTINE = 0
    BANK = enum.auto()
    WIDTH = enum.auto()
    COLUMN = enum.auto()
    STARTS = enum.auto()
    TERMS = enum.auto()
    PATTERNS = enum.auto()
    POSITIONS = enum.auto()


GROUP_SIZE = Group.POSITIONS + MOST_CHANNELS


@dataclass(frozen=True, eq=False)
class Permutation:
    """How to make each tile of a shifted copy.

    Attributes:
        starts: The terms of tile i are those from `starts[i]` to `starts[i + 1]`.
        terms: Rows of two tiles and the number of a pattern.
        patterns: For each, three vectors: the words to pick, their rotations, and their masks.
        aliases: The tile that each is a plain copy of, or −1. Such a one has no terms.
        reach: The most tiles by which one lies from its sources, round the ring of all tiles.
    """

    starts: NDArray[np.int32]
    terms: NDArray[np.int32]
    patterns: NDArray[np.uint64]
    aliases: Indices
    reach: int


def permutation(sources: Indices, lanes: int) -> Permutation:
    """The one in which cell i reads cell `sources[i]`."""
    words, tiles = lanes // 64, -(-len(sources) // lanes)
    target, source, rotation, mask = _pieces(sources)
    tile, source_tile = target // words, source // words
    # The tiles that one tile reads are paired off, and a term takes one piece for each word.
    links, link = np.unique(tile * tiles + source_tile, return_inverse=True)
    rank = _ranks(links // tiles)
    pair = (np.arange(len(links)) - rank % 2)[link]
    found, term = np.unique(pair * 64 + _ranks(pair * words + target % words), return_inverse=True)
    patterns = np.zeros((len(found), 3, words), np.uint64)
    picks = source % words + words * (rank % 2)[link]
    for part, values in enumerate([picks, rotation, mask]):
        patterns[term, part, target % words] = values
    owner, first = np.divmod(links[found // 64], tiles)
    second = first.copy()
    np.maximum.at(second, term, source_tile)

    is_plain = np.ones(tiles, np.bool)
    is_plain[tile[(rotation != 0) | (picks != target % words)]] = False
    is_plain &= np.bincount(owner, minlength=tiles) == 1
    kept, aliases = ~is_plain[owner], np.full(tiles, -1)
    aliases[owner[~kept]] = first[~kept]
    distinct, numbers = np.unique(
        patterns[kept].reshape(-1, 3 * words), axis=0, return_inverse=True
    )
    gaps = (source_tile - tile) % tiles
    return Permutation(
        np.searchsorted(owner[kept], np.arange(tiles + 1)).astype(np.int32),
        np.column_stack([first[kept], second[kept], numbers.ravel()]).astype(np.int32),
        aligned_copy(distinct),
        aliases,
        int(np.minimum(gaps, tiles - gaps).max()),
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


def shifter_name(channels: int) -> str:
    return f"shift{channels}"


def emit_shifter(module: ir.Module, channels: int, lanes: int) -> None:
    """It takes a group, its bank, the table of places with its width, and a range of tiles."""
    vector = ir.vector(I64, lanes // 64)
    signature = Array(I64), Array(vector), Array(I32), I64, I64, I64
    routine = Routine(module, shifter_name(channels), *signature)
    group, bank, places, columns, first, end = routine.arguments
    starts, terms = (group[field].pointing_to(I32) for field in (Group.STARTS, Group.TERMS))
    patterns, width = group[Group.PATTERNS].pointing_to(vector), group[Group.WIDTH]
    positions = [group[Group.POSITIONS + i] for i in range(channels)]
    with routine.loop(end, first) as tile:
        start, stop = starts[tile].to(I64), starts[tile + 1].to(I64)
        with routine.when(start < stop):
            totals = [routine.variable(routine.constant(0, vector)) for _ in positions]
            with routine.loop(stop, start) as term:
                a, b = (bank + terms[term * 3 + i].to(I64) * width for i in (0, 1))
                pattern = patterns + terms[term * 3 + 2].to(I64) * 3
                rotate = f"llvm.fshl.v{lanes // 64}i64"
                for total, position in zip(totals, positions, strict=True):
                    picked = _picked(routine, a + position, b + position, pattern, lanes)
                    total.value |= (
                        routine.intrinsic(rotate, picked, picked, pattern[1]) & pattern[2]
                    )
            ghost = bank + places[tile * columns + group[Group.COLUMN]].to(I64) * width
            for total, position in zip(totals, positions, strict=True):
                ghost[position] = total.value
    routine.finish()


def _picked(routine: Routine, a: Pointer, b: Pointer, picks: Pointer, lanes: int) -> Value:
    if lanes == AVX512_LANES:
        return routine.intrinsic("llvm.x86.avx512.vpermi2var.q.512", a[0], picks[0], b[0])
    picked, words = routine.constant(0, a.element), lanes // 64
    for word in range(words):
        pick = picks.cast(I64)[word]
        source = (pick < words).choose(a.address, b.address).pointing_to(I64)
        picked = picked.with_element(word, source[pick & words - 1])
    return picked
