"""From Laurent polynomials to local decoders for translation-invariant stabilizer codes.

The names here are the public interface. Submodules, and names with a leading underscore, are
internal.
"""

from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.polynomial import Polynomial
from polycodes.codes.analysis import Analysis, Excitation
from polycodes.codes.code import Code
from polycodes.codes.distance import Distance
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.compiling.compile import compile
from polycodes.decoding.decoder import Decoder
from polycodes.decoding.patch_decoder import PatchDecoder
from polycodes.decoding.result import DecodeResult
from polycodes.decoding.stream import Stream
from polycodes.errors import LimitError, ParseError, PolycodesError, PolycodesWarning
from polycodes.experiments.stats import Stats
from polycodes.studies.sampling import sample, sample_errors, sample_history
from polycodes.studies.tuning import Tuning, tune
from polycodes.verification.bound import TerminationBound
from polycodes.verification.clusters import Cluster, clusters
from polycodes.verification.report import Verification
from polycodes.verification.verify import verify

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "BasisElement",
    "Cluster",
    "Code",
    "DecodeResult",
    "Decoder",
    "Distance",
    "Excitation",
    "GroebnerBasis",
    "LimitError",
    "Matrix",
    "ParseError",
    "Patch",
    "PatchDecoder",
    "PolycodesError",
    "PolycodesWarning",
    "Polynomial",
    "Sector",
    "Stats",
    "Stream",
    "TerminationBound",
    "Tuning",
    "Vector",
    "Verification",
    "clusters",
    "compile",
    "sample",
    "sample_errors",
    "sample_history",
    "tune",
    "verify",
]
