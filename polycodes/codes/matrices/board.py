"""A CSS code as an entry for the public board unitaryfoundation/qldpc-challenge."""

from collections.abc import Mapping
from typing import Any

from polycodes.algebra import sparse
from polycodes.algebra.sparse import Sparse
from polycodes.codes.distance.request import Distance


def board_entry(
    name: str, k: int, hx: Sparse, hz: Sparse, distances: Mapping[str, Distance]
) -> dict[str, Any]:
    """`distances` has those of "X" and "Z", each with a logical operator of that kind."""
    checks = {"X": hx, "Z": hz}
    sectors = {
        pauli: {
            "value": found.upper,
            "confidence": "exact" if found.is_exact else "upper_bound",
            "witness": list(found.slots),
        }
        for pauli, found in distances.items()
    }
    return {
        "schema_version": "0.1",
        "name": name,
        "code_type": "CSS",
        "n": hx.shape[1],
        "k": k,
        "checks": {p: [sorted(r) for r in sparse.row_lists(h) if r] for p, h in checks.items()},
        "distance": {"d": min(found.upper for found in distances.values()), **sectors},
    }
