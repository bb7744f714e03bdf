"""Which hypotheses of the threshold theorem a decoder meets."""

import itertools
from collections.abc import Iterator

from polycodes.algebra.monomials import add, along, length, subtract
from polycodes.algebra.torus import Torus
from polycodes.codes.stabilizers import Sector
from polycodes.errors import LimitError
from polycodes.faults.model import FaultModel, without_rates
from polycodes.rules.core.family import Family, is_built_in, step_limit
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis, Turn, hypothesis

WITH_PRIORS = (
    ". With erasure, the theorem can only count each erased qubit as an error, and so speaks of "
    "small rates alone. That the priors of a shot help, and how much erasure is borne, is measured "
    "and not proven"
)

# No parameter can be set this high, so what holds here holds for all larger sizes too.
_HUGE_SIDE = 2**40


def hypotheses(family: Family, faults: FaultModel, torus: Torus | None) -> list[Hypothesis]:
    """At one size. Without one, each must hold at the nominal size and as the size grows."""
    sector = faults.code.sector(faults.sector.errors)
    if faults.is_of_one_size:
        detail = "this model is of one size, and does not say what the others are like"
        code = hypothesis("the faults are those of a topological code", None, detail)
        return [code, *_at(family, sector, faults.code.on(faults.lattice).torus)]
    found = [*_for_the_code(family, sector, torus), *_noise_hypotheses(family, faults)]
    return [*_uncovered(family, faults), *found]


def _uncovered(family: Family, faults: FaultModel) -> Iterator[Hypothesis]:
    """Whatever no hypothesis speaks for is outside the proof."""
    stage = family.first_stage
    if faults.code.has_boundaries and not stage.covers_boundaries(faults.sector):
        detail = "the proof is for a torus, and with boundaries the threshold is only measured"
        yield hypothesis("the patch has no boundaries", False, detail)
        return
    given, spoken_for = family.parameters(), {"max_steps", *stage.covered()}
    usual = family.with_parameters(dict.fromkeys(given)).parameters()
    for name in given if is_built_in(family) else ():
        if name not in spoken_for and given[name] != usual[name]:
            detail = f"it is {given[name]}, and the proof speaks only for {usual[name]}"
            yield hypothesis(f"{name} has its value in the paper", False, detail)
    for fault in (fault for fault in faults.faults if fault.observables):
        detail = f"{fault.name} flips one without acting on a qubit"
        yield hypothesis("faults flip observables only through the qubits", False, detail)
        break


def _for_the_code(family: Family, sector: Sector, torus: Torus | None) -> list[Hypothesis]:
    if torus is not None:
        return [_code_hypothesis(sector), _shape_hypothesis(torus), *_at(family, sector, torus)]
    dimension = len(sector.excitation_map.variables)
    nominal, huge = (
        Torus(tuple(along(axis, side, dimension) for axis in range(dimension)))
        for side in (family.first_stage.nominal_side(), _HUGE_SIDE)
    )
    found = _for_the_code(family, sector, nominal)
    failing = {each.statement for each in _at(family, sector, huge) if each.status == "not met"}
    return [
        hypothesis(
            each.statement,
            False,
            f"{each.detail} at L = {nominal.length}, but it does not grow with L",
        )
        if each.status == "met" and each.statement in failing
        else each
        for each in found
    ]


def verdict(family: Family, found: list[Hypothesis]) -> str:
    for status, words in ("not met", "does not hold"), ("not checkable", "cannot be checked"):
        for each in (each for each in found if each.status == status):
            return f"not proven: it needs that {each.statement}, which {words} ({each.detail})"
    return f"proven: a threshold exists for {', then '.join(family.first_stage.summary())}"


def _at(family: Family, sector: Sector, torus: Torus) -> list[Hypothesis]:
    limit, usual = step_limit(family, torus.length), family.usual_steps(torus.length)
    turn = Turn(Problem(without_rates(sector, family.is_streaming), torus), 0, limit)
    statement = "the step limit is in proportion to the size"
    enough = hypothesis(statement, limit >= usual, f"it is {limit}, and the default is {usual}")
    return [enough, *family.first_stage.hypotheses(turn)]


def _noise_hypotheses(family: Family, faults: FaultModel) -> Iterator[Hypothesis]:
    if (
        faults.has_probabilities
        and (most := max((len(fault.effect.terms) for fault in faults.faults), default=0)) > 1
    ):
        detail = f"none flips more than {most} error slots, all near its cell"
        yield hypothesis("a fault spreads to a bounded number of errors", True, detail)
    if faults.has_rounds and not family.is_streaming:
        detail = "the code's basis and 1 + t, whose leading terms share no variable"
        yield hypothesis("the moves in spacetime come from a Gröbner basis", True, detail)


def _shape_hypothesis(torus: Torus) -> Hypothesis:
    """The distance must grow as a power of L, and the way round a thin torus is short."""
    vectors = [*torus.vectors, *torus.normal_form]
    sums = (f(u, v) for u, v in itertools.permutations(vectors, 2) for f in (add, subtract))
    shortest = min(filter(None, map(length, (*vectors, *sums))))
    statement = "the patch is wide in every direction"
    detail = f"it is {shortest} cells across, and should be at least √L for L = {torus.length}"
    return hypothesis(statement, shortest**2 >= torus.length, detail)


def _code_hypothesis(sector: Sector) -> Hypothesis:
    statement = f"every finite {sector.errors} error without a syndrome is a stabilizer"
    try:
        witness = sector.witness()
    except LimitError as error:
        return hypothesis(statement, None, str(error))
    detail = "by the syzygies of ε" if witness is None else f"{str(witness)[:200]} is not"
    return hypothesis(statement, witness is None, detail)
