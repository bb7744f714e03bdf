"""The named groups of channels through which a Rule meets the outside."""

from collections.abc import Iterable, Mapping
from typing import Any, Self, SupportsIndex, overload

from polycodes.automaton.bits import Channel
from polycodes.automaton.words import Word
from polycodes.errors import PolycodesError, brief, instance, listed, unknown

EVENTS, CORRECTIONS = "events", "corrections"
PRIORS, WEIGHTS, EFFORTS = "priors", "weights", "efforts"

PortsLike = Mapping[str, Iterable[Channel]] | Iterable[Channel]
"""The channels of each port by name, or those of the usual port alone."""


class Ports(tuple[Channel, ...]):
    """The inputs or the outputs of a `Rule`: a tuple of channels, divided into named ports.

    As a tuple it holds the channels of one port after another, and it compares as that tuple.
    Indexing it with a name gives the channels of that port. It is made from a dict of the channels
    of each port, by name and in order.

    Raises:
        PolycodesError: If a name is not text, or a port is not a list of channels.

    Examples:
        >>> import polycodes as pc
        >>> event, erased = pc.Channel("event"), pc.Channel("erased")
        >>> inputs = pc.Ports({"events": [event], "erasures": [erased]})
        >>> inputs == (event, erased), inputs["erasures"] == (erased,), list(inputs.by_name)
        (True, True, ['events', 'erasures'])
    """

    _by_name: dict[str, tuple[Channel, ...]]

    def __new__(cls, ports: Mapping[str, Iterable[Channel]]) -> Self:
        if not isinstance(ports, Mapping):
            raise PolycodesError(f"ports must map names to channels, got {brief(ports)}")
        by_name = {
            instance("the name of a port", name, str): channels_in(
                f"channels of {name!r}", channels
            )
            for name, channels in ports.items()
        }
        self = super().__new__(cls, (each for channels in by_name.values() for each in channels))
        self._by_name = by_name
        return self

    @property
    def by_name(self) -> dict[str, tuple[Channel, ...]]:
        """The channels of each port, as a new dict. `by_name | {...}` adds or replaces ports."""
        return dict(self._by_name)

    @overload
    def __getitem__(self, key: SupportsIndex) -> Channel: ...

    @overload
    def __getitem__(self, key: str | slice) -> tuple[Channel, ...]: ...

    def __getitem__(self, key: SupportsIndex | str | slice) -> Channel | tuple[Channel, ...]:
        if not isinstance(key, str):
            return super().__getitem__(key)
        if key not in self._by_name:
            raise unknown("port", key, self._by_name)
        return self._by_name[key]

    def __contains__(self, item: object) -> bool:
        return item in self._by_name if isinstance(item, str) else super().__contains__(item)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self._by_name,)


def as_ports(name: str, given: PortsLike, usual: str) -> Ports:
    """Channels that come without a name make up the port `usual`."""
    if isinstance(given, Ports):
        return given
    return Ports(given if isinstance(given, Mapping) else {usual: channels_in(name, given)})


def with_words(ports: Ports, name: str, registers: Iterable[Word]) -> Ports:
    """One more port, with the bits of these registers, unless they have none."""
    channels = [channel for register in registers for channel in register.assigned(0)]
    return Ports(ports.by_name | {name: channels}) if channels else ports


def channels_in(name: str, given: object) -> tuple[Channel, ...]:
    return tuple(instance(f"each of the {name}", each, Channel) for each in listed(name, given))
