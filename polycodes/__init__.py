"""From Laurent polynomials to local decoders for translation-invariant stabilizer codes.

The names here are the public interface. Submodules, and names with a leading underscore, are
internal.
"""

from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.polynomial import Polynomial
from polycodes.algebra.torus import Torus
from polycodes.automaton.bits import (
    ONE,
    ZERO,
    Bit,
    Channel,
    Role,
    all_of,
    any_of,
    majority,
    parity,
    select,
)
from polycodes.automaton.integers import Integer
from polycodes.automaton.ports import Ports
from polycodes.automaton.rule import Phase, Rule
from polycodes.automaton.signals import Slab, during, periodic
from polycodes.automaton.words import Word
from polycodes.codes.analysis import Analysis, Excitation
from polycodes.codes.code import Code
from polycodes.codes.distance.request import Distance
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.compiler import compile
from polycodes.computation.decoders.preparation import Preparation, sample_preparation
from polycodes.computation.program import Program
from polycodes.computation.result import ProgramResources, ProgramResult
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.result import DecodeResult, Prediction
from polycodes.decoding.stats import Stats
from polycodes.decoding.stream import Stream
from polycodes.errors import LimitError, ParseError, PolycodesError, PolycodesWarning
from polycodes.faults.circuit_distance import circuit_distance
from polycodes.faults.fault import Fault
from polycodes.faults.finite import FiniteModel
from polycodes.faults.model import FaultModel
from polycodes.faults.time import Time
from polycodes.hardware.latency import Latency
from polycodes.hardware.layout import Layout
from polycodes.hardware.resources import Resources, resources
from polycodes.hardware.synthesis import Synthesis
from polycodes.hardware.testbench import to_testbench
from polycodes.hardware.verilog import to_verilog
from polycodes.interop.registry import sinter_decoders
from polycodes.interop.stim_circuit import stim_circuit
from polycodes.noise.model import NoiseModel
from polycodes.rules.core.family import Family
from polycodes.rules.core.parameters import parameter
from polycodes.rules.core.problem import Problem
from polycodes.rules.core.stage import Hypothesis
from polycodes.studies.code_search import FoundCode, search
from polycodes.studies.crossings import Crossing
from polycodes.studies.cycles import SyndromeCycle, syndrome_cycle
from polycodes.studies.rare.estimate import estimate
from polycodes.studies.rare.estimates import Estimate, Failure, read_estimates
from polycodes.studies.results import Result, read_results
from polycodes.studies.sampling import Samples, sample, sample_errors, sample_history, sample_shots
from polycodes.studies.sweeping import sweep
from polycodes.studies.thresholds import Threshold, fit_thresholds, threshold
from polycodes.studies.tune import Tuning, tune
from polycodes.verification.bound import TerminationBound
from polycodes.verification.clusters import Cluster, clusters
from polycodes.verification.low_weight import LowWeight, low_weight
from polycodes.verification.report import Verification
from polycodes.verification.verify import verify
from polycodes.version import VERSION
from polycodes.views.discards import plot_discards
from polycodes.views.found_codes import plot_search
from polycodes.views.page import Page
from polycodes.views.pictures import Picture, picture
from polycodes.views.rates import plot_rates
from polycodes.views.show import show
from polycodes.views.thresholds import plot_thresholds

__version__ = VERSION

__all__ = [
    "ONE",
    "ZERO",
    "Analysis",
    "BasisElement",
    "Bit",
    "Channel",
    "Cluster",
    "Code",
    "Crossing",
    "DecodeResult",
    "Decoder",
    "Distance",
    "Estimate",
    "Excitation",
    "Failure",
    "Family",
    "Fault",
    "FaultModel",
    "FiniteModel",
    "FoundCode",
    "GroebnerBasis",
    "Hypothesis",
    "Integer",
    "Latency",
    "Layout",
    "LimitError",
    "LowWeight",
    "Matrix",
    "NoiseModel",
    "Page",
    "ParseError",
    "Patch",
    "PatchDecoder",
    "Phase",
    "Picture",
    "PolycodesError",
    "PolycodesWarning",
    "Polynomial",
    "Ports",
    "Prediction",
    "Preparation",
    "Problem",
    "Program",
    "ProgramResources",
    "ProgramResult",
    "Resources",
    "Result",
    "Role",
    "Rule",
    "Samples",
    "Sector",
    "Slab",
    "Stats",
    "Stream",
    "SyndromeCycle",
    "Synthesis",
    "TerminationBound",
    "Threshold",
    "Time",
    "Torus",
    "Tuning",
    "Vector",
    "Verification",
    "Word",
    "all_of",
    "any_of",
    "circuit_distance",
    "clusters",
    "compile",
    "during",
    "estimate",
    "fit_thresholds",
    "low_weight",
    "majority",
    "parameter",
    "parity",
    "periodic",
    "picture",
    "plot_discards",
    "plot_rates",
    "plot_search",
    "plot_thresholds",
    "read_estimates",
    "read_results",
    "resources",
    "sample",
    "sample_errors",
    "sample_history",
    "sample_preparation",
    "sample_shots",
    "search",
    "select",
    "show",
    "sinter_decoders",
    "stim_circuit",
    "sweep",
    "syndrome_cycle",
    "threshold",
    "to_testbench",
    "to_verilog",
    "tune",
    "verify",
]
