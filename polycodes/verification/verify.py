"""Puts the checks in order."""

import contextlib
import json
from collections.abc import Iterator

from polycodes import files, limits
from polycodes.algebra.basis import GroebnerBasis
from polycodes.algebra.torus import SizeLike, Torus
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.codes.trial_patches import encoding_patch, usual_patch
from polycodes.compiler import compile
from polycodes.decoding.compiled_file import CompiledFile
from polycodes.decoding.decoder import (
    Decoder,
    from_file,
    nominal_torus,
    place,
    problem_for,
    rule_for,
)
from polycodes.decoding.placement import Placement
from polycodes.errors import (
    CommutationError,
    LimitError,
    PolycodesError,
    Refuted,
    brief,
    whole_number,
)
from polycodes.faults.model import FaultModel, FaultsLike, is_circuit
from polycodes.progress import working
from polycodes.rules.core.family import Family, is_built_in, step_limit
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Evidence, Hypothesis, Turn
from polycodes.verification import edges, erosion
from polycodes.verification.bound import TerminationBound
from polycodes.verification.low_weight import LowWeight, low_weight
from polycodes.verification.proof import Claim, check_commutation
from polycodes.verification.report import Check, Verification
from polycodes.verification.runs import Runs
from polycodes.verification.trials import BoxTrial, ParallelDivision

_COMMUTATION = "the generators commute"
_WIDTHS = (1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_LARGER_SIDE = 2**11
_SIDES = {1: 15, 2: 8, 3: 5}
_LOW_WEIGHT_WORK = 20_000_000
_USUAL_TERMS = 2500
_USUAL_WORK = 60_000_000


def verify(
    source: "FaultsLike | Decoder",
    *,
    errors: str | None = None,
    largest_box: int | None = None,
    size: SizeLike | None = None,
) -> Verification:
    """Rechecks a decoder without trusting the compiler, and tries out its termination bound.

    Args:
        source: A `Decoder` or a compiled decoder file. For a code, a fault model or a
            circuit, it is the default decoder that is verified.
        errors: The sector, for a code.
        largest_box: The side of the largest box of errors to try. By default it is what a few
            seconds allow.
        size: The patch on which the whole Rule is run, and on which the hypotheses and the lightest
            failures are reported. By default it is a small one that encodes something.

    Returns:
        The checks and the trials. It is true if every check passed.

    Examples:
        >>> import polycodes as pc
        >>> report = pc.verify(pc.compile("toric", "division"), largest_box=4)
        >>> report.passed, report.bound.iterations(4), report.boxes[-1].iterations
        (True, 7, 6)
    """
    try:
        file = _claims(source, errors, size)
    except CommutationError as error:
        return Verification(str(source), (Check(_COMMUTATION, str(error)),))
    run = _Run(file, largest_box, size)
    with contextlib.suppress(Refuted), working("verifying the decoder"):
        run.everything()
    subject = f"{file.recipe.name} for {file.errors} errors of {file.code.name}"
    trials = tuple(run.boxes), tuple(run.erosion)
    return Verification(
        subject, tuple(run.checks), run.bound, *trials, run.hypotheses, run.low_weight
    )


def _claims(
    source: "FaultsLike | Decoder", errors: str | None, size: SizeLike | None
) -> CompiledFile:
    """Everything is checked in the form in which it would be stored."""
    if isinstance(source, Family | type):
        raise PolycodesError("a family is verified for a code: pass compile(code, family)")
    if is_circuit(source) or isinstance(source, FaultModel):
        source = compile(source, errors=errors)
    if not isinstance(source, Code | Decoder):
        path = files.locate("code", source, "catalog")
        with files.blaming(path):
            document = files.read_document(path)
            if CompiledFile.is_one(document):
                return _of_sector(CompiledFile.from_document(document), errors)
        source = Code.load(path)
    decoder = source if isinstance(source, Decoder) else compile(source, errors=errors, size=size)
    return _of_sector(CompiledFile.from_document(json.loads(decoder.to_json())), errors)


def _of_sector(file: CompiledFile, errors: str | None) -> CompiledFile:
    if errors is not None and file.code.sector(errors).errors != file.errors:
        raise PolycodesError(f"the decoder was compiled for {file.errors} errors, got {errors!r}")
    return file


def _small_patch(decoder: Decoder) -> Patch:
    """A rule that does not fit every size gets its nominal one."""
    code = decoder.code
    if decoder.faults.is_of_one_size:
        return code.on(decoder.faults.lattice)
    patch = usual_patch(code) or encoding_patch(code, _SIDES.get(len(code.variables), 3))
    try:
        rule_for(decoder, patch.torus)
    except PolycodesError:
        return code.on(nominal_torus(decoder))
    return patch


class _Run:
    def __init__(self, file: CompiledFile, largest_box: int | None, size: SizeLike | None) -> None:
        self._file = file
        self._given = None if size is None else file.code.on(size)
        self._sector = file.code.sector(file.errors)
        self._largest = None if largest_box is None else whole_number("largest_box", largest_box, 1)
        if self._largest and self._terms(self._largest) > limits.VERIFIED_TERMS:
            raise LimitError(
                f"a box of side {largest_box} holds more than the limit of "
                f"{limits.VERIFIED_TERMS:,} checks"
            )
        self.checks: list[Check] = []
        self.bound: TerminationBound | None = None
        self.boxes: list[BoxTrial] = []
        self.erosion: list[erosion.ErosionTrial] = []
        self.hypotheses: tuple[Hypothesis, ...] = ()
        self.low_weight: LowWeight | None = None

    def everything(self) -> None:
        file = self._file
        with self._checking(_COMMUTATION):
            check_commutation(file.code.stabilizer_map)
        if algebra := file.recipe.family.first_stage.basis_problem(self._sector):
            self._basis(Claim(*algebra, file.elements))
            self.bound = TerminationBound(GroebnerBasis(algebra[1], file.elements))
        decoder = from_file(file)
        with self._checking("the stated range and bits per cell are the rule's"):
            for name in ("range", "bits_per_cell"):
                if file.stated.get(name, actual := getattr(decoder, name)) != actual:
                    raise Refuted(
                        f"{name} is {actual}, but the file says {brief(file.stated[name])}"
                    )
        patch = self._given or _small_patch(decoder)
        self._obligations(decoder, patch.torus)
        self.hypotheses = tuple(decoder.hypotheses(patch.lattice))
        placement, problem = place(decoder, patch), problem_for(decoder, patch.torus)
        self._runs(placement, problem)
        if decoder.basis is not None:
            with self._checking("in every box tried, each iteration lowers the top weight by δ"):
                self._try_boxes(decoder, decoder.basis)
        if decoder.recipe.family.first_stage.eroding(placement.rule, problem):
            self._erosion(decoder, patch)
        self.low_weight = low_weight(decoder, patch, work=_LOW_WEIGHT_WORK)

    def _erosion(self, decoder: Decoder, patch: Patch) -> None:
        """In the bulk, and then in whatever way the Rule of a finite patch differs from that."""
        is_sized, is_ours = decoder.faults.is_of_one_size, is_built_in(decoder.recipe.family)
        if is_ours or not is_sized:
            with self._checking(
                "the real rule erodes every cluster tried, and leaves a stabilizer"
            ):
                self.erosion += erosion.erode_growing(decoder, self._widths())
            if not self.erosion:
                self.checks.pop()
        if is_ours and is_sized and not self._sector.is_open:
            with self._checking("after its preludes, the Rule for these faults is that rule"):
                erosion.check_same_as_plain(decoder, patch)
        # The paper's own rules can leave a lone defect stuck on a small patch.
        elif (self._sector.is_open and decoder.basis is not None) or not is_ours:
            with self._checking(f"on {patch.lattice}, it removes the defects of every lone fault"):
                edges.check_lone_faults(decoder, patch)
        if self._sector.is_open and decoder.basis is not None and not decoder.is_streaming:
            with self._checking("its moves do so before any defect drifts to a boundary"):
                edges.check_moves(decoder, patch)
        if self._sector.is_open and not is_sized and self._sector.witness() is None:
            with self._checking("it also corrects the clusters tried at every edge and corner"):
                tried = edges.check_edges(decoder)
            statement = self.checks.pop().statement
            self.checks += [Check(f"{statement}, at the size {tried.lattice}")] if tried else []

    def _basis(self, claim: Claim) -> None:
        with self._checking("ε·h = g for every lift"):
            claim.check_lifts()
        with self._checking("the leading terms are the heaviest"):
            claim.check_leading_terms()
        with self._checking("Buchberger's criterion holds"):
            claim.check_buchberger()
        with self._checking("the basis generates all of ε₊"):
            claim.check_generation()
        with self._checking("the basis is reduced"):
            claim.check_reduced()
        with self._checking("δ is exactly as stated"):
            claim.check_delta(self._file.delta, self._file.delta_exact)

    def _obligations(self, decoder: Decoder, torus: Torus) -> None:
        family, problem = decoder.recipe.family, problem_for(decoder, torus)
        larger = Torus.parse(_LARGER_SIDE, len(decoder.code.variables))
        evidence = Evidence(rule_for(decoder, torus), lambda: rule_for(decoder, larger))
        turn = Turn(problem, 0, step_limit(family, problem.torus.length))
        for obligation in family.first_stage.obligations(turn):
            with self._checking(obligation.statement):
                obligation.check(evidence)

    def _runs(self, placement: Placement, problem: Problem) -> None:
        runs = Runs(placement, problem)
        noise = "histories with wrong outcomes" if placement.time.has_rounds else "errors"
        if placement.rule.defects:
            with self._checking(f"on random {noise}, defects change by ε of the correction"):
                runs.check("conservation")
        with self._checking(f"on random {noise}, a shot ends with a correction of its syndrome"):
            runs.check("explained")
        with self._checking("that correction then stays as it is"):
            runs.check("rest")

    def _try_boxes(self, decoder: Decoder, basis: GroebnerBasis) -> None:
        moves = [basis.elements[number] for number in decoder.parameters["priority"]]
        division = ParallelDivision(basis, moves)
        work = 20 * _USUAL_WORK if self._largest else _USUAL_WORK
        budget = limits.Budget("dividing every syndrome of the box", work)
        # Left to itself, the trial stops at whatever box the work runs out on.
        with contextlib.suppress(*[] if self._largest else [LimitError]):
            for width in self._widths():
                self.boxes.append(division.trial(width, budget))

    def _widths(self) -> list[int]:
        if self._largest:
            return [*(width for width in _WIDTHS if width < self._largest), self._largest]
        return [width for width in _WIDTHS if self._terms(width) <= _USUAL_TERMS]

    def _terms(self, width: int) -> int:
        return len(self._sector.bulk.checks) * int(width ** len(self._file.code.variables))

    @contextlib.contextmanager
    def _checking(self, statement: str) -> Iterator[None]:
        try:
            yield
        except Refuted as refutation:
            self.checks.append(Check(statement, str(refutation)))
            raise
        self.checks.append(Check(statement))
