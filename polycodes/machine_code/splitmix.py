"""SplitMix64, written once for NumPy's uint64 and for the native back end's values."""

from typing import Any

GOLDEN = 0x9E3779B97F4A7C15
MULTIPLIERS = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def mixed(word: Any) -> Any:
    word = (word ^ word >> 30) * MULTIPLIERS[0]
    word = (word ^ word >> 27) * MULTIPLIERS[1]
    return word ^ word >> 31


def random_word(key: Any, index: Any) -> Any:
    """Word number `index` of the stream that `key` names."""
    return mixed(index * GOLDEN + key)


def visited_cell(seed: Any, visit: Any, cells: Any) -> Any:
    """The cell that is updated at this visit, counting visits from time zero."""
    return (random_word(mixed(seed), visit) >> 32) * cells >> 32
