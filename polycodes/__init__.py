"""From Laurent polynomials to local decoders for translation-invariant stabilizer codes.

The names here are the public interface. Submodules, and names with a leading underscore, are
internal.
"""

from polycodes.algebra.basis import BasisElement, GroebnerBasis
from polycodes.algebra.module import Matrix, Vector
from polycodes.algebra.polynomial import Polynomial
from polycodes.codes.code import Code
from polycodes.codes.patch import Patch
from polycodes.codes.stabilizers import Sector
from polycodes.decoding.batch import BatchDecoder, DecodeResult
from polycodes.decoding.decoder import Decoder, compile
from polycodes.errors import LimitError, ParseError, PolycodesError, PolycodesWarning
from polycodes.studies.sampling import sample, sample_errors
from polycodes.studies.stats import Stats

__version__ = "0.1.0"

__all__ = [
    "BasisElement",
    "BatchDecoder",
    "Code",
    "DecodeResult",
    "Decoder",
    "GroebnerBasis",
    "LimitError",
    "Matrix",
    "ParseError",
    "Patch",
    "PolycodesError",
    "PolycodesWarning",
    "Polynomial",
    "Sector",
    "Stats",
    "Vector",
    "compile",
    "sample",
    "sample_errors",
]
