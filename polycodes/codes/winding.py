"""Whether an error goes round the torus. It tells a wrong correction even where k = 0."""

import numpy as np
from numpy.typing import NDArray

from polycodes.algebra.sparse import Sparse
from polycodes.algebra.torus import Torus
from polycodes.codes.stabilizers import Sector


def winds(sector: Sector, torus: Torus, errors: Sparse) -> NDArray[np.bool]:
    """Whether each row of `errors` holds a chain of slots, joined by checks, round the torus.

    An error without a syndrome that holds none is a sum of finite ones, which in a topological code
    are stabilizers. A chain goes round an odd number of times along some lattice vector exactly if,
    on the torus that is twice as long that way, it joins a slot to the other copy of itself.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    shots, columns = (indices.astype(np.int64) for indices in errors.nonzero())
    slots, cells = np.divmod(columns, torus.cells)
    found, count = np.zeros(errors.shape[0], np.bool), len(columns)
    for vector in torus.normal_form if count else ():
        cover = Torus(
            tuple(tuple(2 * e for e in v) if v is vector else v for v in torus.normal_form)
        )
        points = torus.coordinates[cells]
        copies = np.concatenate([cover.index(points), cover.index(points + vector)])
        lit = cover.wrap(sector.excitation_map).T.tocsr()[np.tile(slots, 2) * cover.cells + copies]
        members, checks = lit.nonzero()
        _, meetings = np.unique(
            np.tile(shots, 2)[members] * lit.shape[1] + checks, return_inverse=True
        )
        size = 2 * count + len(members)
        graph = coo_matrix((np.ones(len(members)), (members, 2 * count + meetings)), (size, size))
        _, labels = connected_components(graph, directed=False)
        found[shots[labels[:count] == labels[count : 2 * count]]] = True
    return found
