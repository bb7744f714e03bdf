"""Random errors and detector events as arrays, with no decoder."""

import numpy as np

from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import ZERO, Channel
from polycodes.automaton.rule import Phase, Rule
from polycodes.engine import backends, batches
from polycodes.engine.draws import FaultTable
from polycodes.engine.machine import Bits, Indices, Port, Use

_EVENT = (Channel("event"),)
# A machine with a cell for each check, whose step just forgets the round that it was given.
_FORGETFUL = Rule(1, (Phase({_EVENT[0]: ZERO}),), _EVENT, _EVENT, _EVENT, is_streaming=True)

# A few shots of a large experiment are drawn in narrow vectors, which saves memory.
_FEW_SHOTS, _MANY_CHECKS = 64, 2**16


def draw(table: FaultTable, numbers: Indices, backend: str = "native") -> tuple[Bits, Bits]:
    """These shots' errors, (shots, slots), and their events, (shots, rounds + 1, checks)."""
    backend = backend if backend == "numpy" else "native-shots"
    is_sparse = len(numbers) <= _FEW_SHOTS and table.checks > _MANY_CHECKS
    torus = Torus(((table.checks + 1,),))
    engines = backends.prepare(_FORGETFUL, torus, backend, Use(_FEW_SHOTS if is_sparse else None))
    machine = engines.sampling.new_machine()
    sampler, port = machine.sampler(table, numbers), Port(_EVENT, np.arange(table.checks))
    errors = np.empty((len(numbers), table.slots), np.uint8)
    events = np.empty((len(numbers), table.rounds + 1, table.checks), np.uint8)
    operations, advance = [machine.clear(), sampler.clear()], machine.advance(1)
    for stretch in table.stretches:
        one_round = sampler.add_round(port, stretch)
        for t in stretch:
            operations += [one_round, machine.read(port, events[:, t]), advance]
    operations.append(sampler.read_errors(errors))
    batches.run_interruptibly([(machine, operations, np.arange(len(numbers)))])
    return errors, events
