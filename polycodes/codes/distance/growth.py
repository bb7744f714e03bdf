"""The exhaustive search for logical errors up to some weight, by growing clusters.

Every proper part of a lightest logical error lights a check, since otherwise that part or the rest
would be a lighter one. So the error can be grown from any of its columns, by adding in each step a
column that clears a lit check (Dumer, Kovalev and Pryadko, arXiv:1611.07164). A column that has
been tried is banned for its later siblings. Three things cut the tree down.

1. The columns that are still allowed must be able to cover the lit checks.
2. A lightest error holds at most half of any stabilizer. Where it holds exactly half, one of the
   two halves is enough, so ties are broken in favour of the columns of later orbits.
3. No image under a symmetry of a branch that has been ruled out is searched again.
"""

import contextlib
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np

from polycodes.codes.distance import growth_kernel as kernel
from polycodes.codes.distance.effort import Effort, Exhausted
from polycodes.codes.distance.graph import Error, TannerGraph, as_words, flat, transposed
from polycodes.codes.distance.symmetry import Group
from polycodes.machine_code import jit
from polycodes.waiting import waited_for

# So many errors are tried in the calling thread, which cannot be interrupted meanwhile.
_QUICK_WORK = 20_000
_NEVER = 2**62
_SPLIT = 7

Wanted = Literal["one", "lightest", "all"]


class Growth:
    """The search on one graph.

    Args:
        wanted: The logical errors that it must not pass over: "one" of the lightest, all the
            "lightest", or "all" that have no part which lights no check.
    """

    def __init__(self, graph: TannerGraph, group: Group, wanted: Wanted = "one") -> None:
        relations = [] if wanted == "all" else [*graph.stabilizers, *graph.triangles]
        columns, degree = len(graph), max(map(len, graph.lit))
        weights = np.full(columns, columns * max(map(len, relations), default=1))
        weights -= group.orbits * (wanted == "one")
        holder_starts, holders = flat(relations)
        held = weights[holders], holder_starts[:-1]
        self._graph, self._halves = graph, np.add.reduceat(*held) // 2
        self._degree, self._width = degree, max(map(len, graph.members), default=0)
        lists = *flat(graph.lit), *flat(graph.members), *flat(transposed(relations, columns))
        names = "check_starts", "checks", "member_starts", "members", "relation_starts", "relations"
        self._fields: dict[str, Any] = {
            **dict(zip(names, lists, strict=True)),
            "holder_starts": holder_starts,
            "holders": holders,
            "weights": weights,
            "heaviest": np.maximum.reduceat(*held),
            "columns": columns,
            "flipped": (flipped := as_words(graph.flipped, graph.observables)),
            "words": flipped.shape[1],
            "shares": np.array([2**50, *(kernel.UNIT // m for m in range(1, degree + 1))]),
            "orbits": group.orbits,
            "order": np.argsort(group.orbits, kind="stable"),
            "elements": len(group.elements),
            "images": np.ascontiguousarray(group.elements.T),
        }

    def logicals(self, weight: int, effort: Effort, most: int = 1) -> list[Error]:
        """Logical errors of at most this weight. If there are any, it finds at least one.

        Unless it has found `most`, it has found an image under the group of each that is wanted.
        The first does not depend on the number of threads.
        """
        status, own, found = self._run(weight, most, min(effort.work, _QUICK_WORK), _shared())
        if status != kernel.SPENT or effort.work <= _QUICK_WORK:
            runs = [(status, own, found)]
        else:
            runs = self._in_threads(weight, most, effort)
        runs.sort(key=lambda run: run[1][kernel.TASK])
        errors = list(dict.fromkeys(error for *_, found in runs for error in found))
        is_cut_short = any(status == kernel.SPENT for status, *_ in runs)
        with contextlib.nullcontext() if is_cut_short else contextlib.suppress(Exhausted):
            effort.spend(sum(own[kernel.NODES] for _, own, _ in runs))
        return errors

    def _in_threads(self, weight: int, most: int, effort: Effort) -> list[Any]:
        shared, count = _shared(), effort.workers if effort.work == math.inf else 1
        with ThreadPoolExecutor(count, "polycodes") as pool:
            try:
                arguments = weight, most, effort.work, shared
                futures = [pool.submit(self._run, *arguments) for _ in range(count)]
                return [waited_for(future, lambda: effort.spend(0)) for future in futures]
            finally:
                shared[kernel.LAST_TASK] = 0

    def _run(
        self, weight: int, most: int, work: float, shared: Any
    ) -> tuple[int, list[int], list[Error]]:
        columns, checks = len(self._graph), self._graph.checks
        sizes = {
            **dict.fromkeys(["score", "is_chosen", "trail", "heads"], columns),
            **dict.fromkeys(["is_lit", "share"], checks),
            **dict.fromkeys(["path", "first_banned", "last_banned"], weight),
            "lit": (weight + 1) * min(checks, weight * self._degree),
            "children": weight * self._width,
            "following": self._fields["elements"],
            "found": most * weight,
            "own": 5,
        }
        # The padding also keeps the arrays of two threads out of one cache line.
        state = {name: np.zeros(size + 16, np.int64) for name, size in sizes.items()}
        status = kernel.FIELDS.call(
            kernel.library(jit.host_target()),
            "search",
            **self._fields,
            **state,
            slack=self._halves.copy(),
            shared=shared,
            limit=weight,
            room=most,
            split=min(_SPLIT, weight // 2 + 1),
            budget=int(min(work, _NEVER)),
        )
        own = state["own"].tolist()
        rows = state["found"][: own[kernel.FOUND] * weight].reshape(-1, weight).tolist()
        return status, own, [tuple(sorted(j - 1 for j in row if j)) for row in rows]


def _shared() -> Any:
    return np.array([0, _NEVER])
