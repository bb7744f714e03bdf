"""What `verify` asks of any one slice, tried on a single defect or message.

The slices above would make up for one that does nothing, so no run of the whole Rule shows these.
"""

from collections.abc import Sequence

from polycodes.algebra.monomials import Exponents
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ONE, Bit, Channel
from polycodes.automaton.probing import probe
from polycodes.automaton.rule import Phase, Rule, changes
from polycodes.automaton.sums import terms_of
from polycodes.automaton.support import Support
from polycodes.errors import Refuted
from polycodes.rules.core.slice import Slice
from polycodes.rules.core.timers import Timed


def check_intake(rule: Rule, layer: Slice, torus: Torus) -> None:
    """A defect that arrives starts with a full timer, and so do the messages that it sends."""
    for check, defect in layer.defects.items():
        inbox, exists = layer.inbox(check), layer.base.sites & layer.base.exists(check)
        firing = [
            p for p in rule.parts.get(layer.part, ()) if {inbox, defect.channel} <= {*p.updates}
        ]
        for centre in middle_of(exists, layer, torus):
            after = probe(firing, [inbox], rule.dimension, None, centre)
            if inbox in after:
                raise Refuted(f"{inbox.name} is not emptied as its defect is taken in")
            for timed in defect, *layer.messages.values():
                if after & _channels(timed) != fresh(timed, layer):
                    raise Refuted(f"{timed.channel.name} does not start afresh as a defect arrives")


def check_writes(rule: Rule, layer: Slice) -> None:
    """A firing can change every register, and no other phase moves a defect without a record."""
    defects = {defect.channel for defect in layer.defects.values()}
    timed = *layer.defects.values(), *layer.messages.values()
    own = {bit for each in timed for bit in _channels(each) if isinstance(bit, Channel)}
    for phase in rule.parts.get(layer.part, ()):
        if not defects <= {*phase.updates}:
            continue
        changed = set(changes(phase))
        if any(layer.inbox(check) in phase.updates for check in layer.defects):
            if stuck := sorted(channel.name for channel in own - changed):
                raise Refuted(f"{stuck[0]} never changes when its slice fires")
        elif bool(changed & defects) != bool(changed - own):
            raise Refuted(f"a phase of {layer.part} changes defects or corrections, but not both")


def check_splitting(phases: Sequence[Phase], layer: Slice, half: Bit, torus: Torus) -> None:
    """One of these phases carries a lone defect away from its site, and a lone message too."""
    for centre in middle_of(half, layer, torus):
        for timed in *layer.defects.values(), *layer.messages.values():
            lit, dimension = fresh(timed, layer), len(centre)
            if probe(phases, lit, dimension, None, centre) & lit:
                raise Refuted(f"no splitting step moves {timed.channel.name}")


def middle_of(mask: Bit, layer: Slice, torus: Torus) -> list[Exponents]:
    """The site of the slice that is nearest to the middle of the mask, if it has any."""
    is_site = Support(torus).of(terms_of(mask, len(torus.shape))) & torus.is_site(
        layer.base.spacing
    )
    if not len(sites := torus.coordinates[is_site]):
        return []
    return [tuple(sites[abs(sites - sites.mean(axis=0)).sum(axis=1).argmin()].tolist())]


def fresh(timed: Timed, layer: Slice) -> set[Channel]:
    """The channels that are set while its timer is full."""
    full = layer.timer.renewed(Timed(ONE), ONE).left
    return {timed.channel} | {
        bit
        for bit, value in zip(timed.left.bits, full.bits, strict=False)
        if isinstance(bit, Channel) and value is ONE
    }


def _channels(timed: Timed) -> set[Bit]:
    return {timed.present, *timed.left.bits}
