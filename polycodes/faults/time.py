"""How a decoder meets time, and tables that stand for any number of rounds."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Time:
    """How a decoder takes its detector events.

    Time is counted in layers, after each of which the faults repeat. A layer is one round of
    measurements, unless the circuit has a longer period.

    Attributes:
        form: "syndrome" for one perfect syndrome. "history" for all layers at once, with time as
            one more axis of the lattice. "stream" for one layer in each step.
        layers: In a history, the number of layers of events, the last included. Otherwise it is 1.
        period: The rounds in a layer.

    Examples:
        >>> import polycodes as pc
        >>> pc.compile("toric", "division-streaming").time
        Time(form='stream', layers=1, period=1)
    """

    form: Literal["syndrome", "history", "stream"] = "syndrome"
    layers: int = 1
    period: int = 1

    @property
    def has_rounds(self) -> bool:
        """Whether it is a history or a stream."""
        return self.form != "syndrome"

    @property
    def is_history(self) -> bool:
        """Whether all layers are taken at once."""
        return self.form == "history"

    @property
    def is_stream(self) -> bool:
        """Whether one layer is taken in each step."""
        return self.form == "stream"


def in_rounds(values: NDArray[Any], count: int) -> NDArray[Any]:
    """The array with so many rounds on its last axis. Its ends stay, and its middle one repeats."""
    had, rounds = values.shape[-1], np.arange(count)
    middle = (had - 1) // 2
    early, late = np.minimum(rounds, middle), np.maximum(rounds + had - count, middle)
    return values[..., np.where(2 * rounds < count - 1, early, late)]


def in_the_middle(values: NDArray[Any]) -> NDArray[Any]:
    return values[..., (values.shape[-1] - 1) // 2]


def aligned(*tables: NDArray[Any]) -> list[NDArray[Any]]:
    """The tables with one shape, in which they still stand for the same."""
    count = max(table.shape[-1] for table in tables)
    return list(np.broadcast_arrays(*(in_rounds(table, count) for table in tables)))
