"""Checks on the arrays of zeros and ones that users hand in."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polycodes.engine.machine import Bits
from polycodes.errors import PolycodesError


def checked(name: str, values: ArrayLike, **axes: int | None) -> NDArray[Any]:
    """`values` as a numeric array with these axes. A length of None may be anything."""
    expected = ", ".join(label if size is None else str(size) for label, size in axes.items())
    expected = f"({expected}{',' * (len(axes) == 1)})"
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    except ValueError:
        raise PolycodesError(f"{name} must have the shape {expected}, got ragged rows") from None
    if array.ndim != len(axes) or any(
        size not in (None, got) for size, got in zip(axes.values(), array.shape, strict=True)
    ):
        raise PolycodesError(f"{name} must have the shape {expected}, got {array.shape}")
    if array.dtype.kind not in "biuf":
        raise PolycodesError(f"{name} must hold numbers or Booleans, got the dtype {array.dtype}")
    return array


def checked_bits(name: str, values: ArrayLike, **axes: int | None) -> Bits:
    """`values` as bytes with these axes, all known to be 0 or 1."""
    given = checked(name, values, **axes)
    bits = as_bytes(given)
    if (bits > 1).any():
        refuse_values(name, given, 0)
    return bits


def checked_packed(name: str, values: ArrayLike, bits: int) -> Bits:
    """`values` as rows with so many bits, eight in a byte."""
    given = checked(f"with bit_packed, {name}", values, shots=None, bytes=-(-bits // 8))
    if given.dtype != np.uint8:
        raise PolycodesError(f"packed {name} must have the dtype uint8, got {given.dtype}")
    if bits % 8 and (shots := np.flatnonzero(given[:, -1] >> bits % 8)).size:
        raise PolycodesError(
            f"packed {name} must have only {bits} bits, but shot {shots[0]} has more"
        )
    return given


def shape_of(values: ArrayLike) -> tuple[int, ...]:
    """Its shape, or none if its rows are ragged."""
    try:
        return np.shape(values)
    except ValueError:
        return ()


def largest_probability(name: str, array: NDArray[Any]) -> float:
    """It names the first entry that is no probability."""
    if array.dtype == np.bool:
        raise PolycodesError(f"{name} must be numbers; give a mask of erased qubits as erased")
    if array.dtype == np.float64:
        # As an integer, a NaN or a negative number is above all others. That saves a second pass.
        largest = array.view(np.uint64).max(initial=0).view(np.float64)
        if 0 < largest <= 1:
            return float(largest)
    if not 0 <= array.min(initial=0) <= (largest := array.max(initial=0)) <= 1:
        place = np.unravel_index(np.argmin((array >= 0) & (array <= 1)), array.shape)
        index = ", ".join(map(str, place))
        raise PolycodesError(f"{name} must be from 0 to 1, got {array[place]} at [{index}]")
    return float(largest)


def as_bytes(array: NDArray[Any]) -> Bits:
    """The array as bytes with contiguous rows, copied only if need be.

    An entry that is neither 0 nor 1 is still neither, so that the engine finds it as it reads.
    """
    if array.dtype.itemsize > 1:
        ones = array == 1
        stray = np.count_nonzero(array) != np.count_nonzero(ones)
        array = np.where(ones | (array == 0), ones, np.uint8(2)) if stray else ones
    return (array if array.strides[-1] == 1 else array.copy(order="C")).view(np.uint8)


def refuse_values(name: str, array: NDArray[Any], first_shot: int) -> NoReturn:
    """Names the first entry that is neither 0 nor 1. The rows count from `first_shot`."""
    part = array.view(np.uint8) if array.dtype == np.bool else array
    place = np.unravel_index(np.argmax((part != 0) & (part != 1)), part.shape)
    index = ", ".join(map(str, (place[0] + first_shot, *place[1:])))
    raise PolycodesError(f"{name} must hold only 0 and 1, got {part[place]} at [{index}]") from None
