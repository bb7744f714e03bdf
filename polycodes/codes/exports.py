"""Sparse matrices in the types of other libraries, which are imported only when asked for."""

from typing import TYPE_CHECKING

from polycodes import limits
from polycodes.errors import LimitError, optional_import

if TYPE_CHECKING:
    import galois
    import networkx
    import stim
    from scipy.sparse import csr_matrix


def to_galois(matrix: "csr_matrix") -> "galois.FieldArray":
    import galois

    _require_room(matrix)
    return galois.GF2(matrix.toarray())


def tanner_graph(checks: "csr_matrix") -> "networkx.Graph":
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from((("check", i) for i in range(checks.shape[0])), bipartite=0)
    graph.add_nodes_from((("slot", j) for j in range(checks.shape[1])), bipartite=1)
    rows, columns = (indices.tolist() for indices in checks.nonzero())
    graph.add_edges_from((("check", i), ("slot", j)) for i, j in zip(rows, columns, strict=True))
    return graph


def to_pauli_strings(operators: "csr_matrix") -> list["stim.PauliString"]:
    pauli_string = optional_import("stim", "interop").PauliString
    _require_room(operators)
    halves = operators.toarray().astype(bool).reshape(-1, 2, operators.shape[1] // 2)
    return [pauli_string.from_numpy(xs=xs, zs=zs) for xs, zs in halves]


def _require_room(matrix: "csr_matrix") -> None:
    height, width = matrix.shape
    if height * width > limits.DENSE_ENTRIES:
        raise LimitError(
            f"a dense {height:,} × {width:,} matrix is past the limit of "
            f"{limits.DENSE_ENTRIES:,} entries"
        )
