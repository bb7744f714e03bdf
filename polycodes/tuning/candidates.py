"""What `auto` chooses from. Tables with a Boolean key are for a decoder that streams, or not."""

from polycodes.codes.code import Code
from polycodes.tuning.evaluator import Parameters

FAMILIES = {False: "filtered-division", True: "filtered-streaming"}
ALONE = {False: "filter", True: "window"}
"""For a code whose Gröbner basis is past the limits."""

TIMINGS: list[Parameters] = [
    {"growth": 1, "t0": 4, "erasing": 0, "counts_itself": False},
    {"growth": 4, "t0": 16, "erasing": 4, "counts_itself": True},
]
SLICES: Parameters = {"growth": 2, "erasing": 3, "counts_itself": True}
OPEN_SLICES: Parameters = {**SLICES, "t0": 8, "growth": 4, "erasing": 6}
# Near an edge a fault lights fewer checks, so the window needs longer to make up its mind.
OPEN_STREAMING: Parameters = {**OPEN_SLICES, "depth": 8, "iterations": 12}
# With a slower drift, a cluster in a corner reaches the last slice and is torn apart there.
OPEN_DRIFT: Parameters = {"tide": 8, "own_boundaries": True}

# The first is the best on most random codes. The next two suit codes with string-like errors, and
# the last some fractal ones.
IN_BYTES: Parameters = {"belief_bits": 8}
_SHUFFLED: Parameters = {**IN_BYTES, "iterations": 960, "shuffled": True}
FILTERS: list[Parameters] = [
    {**_SHUFFLED, "leg": 10, "memory": (1, -2, 4), "prior": 6, "offset": 1},
    {**_SHUFFLED, "leg": 10, "memory": (4, -2, 1, 0), "prior": 7, "offset": 0, "scaling": 4},
    {**_SHUFFLED, "leg": 15, "memory": (3, -1, 5, 0), "prior": 10, "message_bits": 5},
    {**IN_BYTES, "iterations": 480, "leg": 15, "memory": (3, -1), "prior": 5, "offset": 1},
]
# Near an edge, a few light errors take long to settle, and they decide the failure rate at small p.
PATIENT_ITERATIONS = 3840
WINDOWS: list[Parameters] = [
    {**IN_BYTES, "prior": 6, "measurement_prior": 6},
    {
        **IN_BYTES,
        "prior": 8,
        "measurement_prior": 7,
        "prior_step": 1,
        "offset": 0,
        "scaling": 3,
        "iterations": 8,
    },
]

# The memories are those of Relay-BP, in eighths. The first leg takes the first of them.
_RELAY: Parameters = {
    "prior": 10,
    "message_bits": 5,
    "scaling": 3,
    "offset": 0,
    "memory": (1, -2, -1, 0, 2, 3, 4, 5),
    "layered": False,
    **IN_BYTES,
    "bits_at_checks": True,
}
COUNTING: Parameters = {"confidence": True}
_SLIDING: Parameters = {"depth": 12, "leg": 8, "latching": True, "attention": 7, **COUNTING}
# On a graph most iterations go to shots that nearly converge, and larger memories end those.
_RISING: Parameters = {"prior": 16, "scaling": 4, "rise": 60}
FOR_HYPERGRAPHS: dict[bool, Parameters] = {
    False: {**_RELAY, "iterations": 12000, "leg": 10, "shuffled": True},
    True: {**_RELAY, **_SLIDING, "iterations": 96, "patience": 4, "settling": 16, "slow_depth": 3},
}
FOR_GRAPHS: dict[bool, Parameters] = {
    False: {**_RELAY, **_RISING, "iterations": 1500, "leg": 10, "shuffled": True},
    True: {**_RELAY, **_SLIDING, "iterations": 64, "measurement_prior": 10},
}
PLAIN_WINDOWS: Parameters = {"layered": True}
"""On top of those, where there are only a few kinds of fault."""
PLAIN_GRAPHS: Parameters = {"prior": 16, "measurement_prior": 16, "scaling": 4, "leg": 4, "t0": 16}
"""And on top of that for a graph, where finer priors and slower slices raise the crossing."""
_SERIAL: Parameters = {"serial": True, "compact": True, "latching": True, "layered": False}
_FEW: Parameters = {**_SERIAL, "iterations": 12, "leg": 4, "memory": (1, -2, 4, 2), "offset": 0}
FOUR_BITS: Parameters = {"prior": 8, "measurement_prior": 8, "message_bits": 4, "belief_bits": 6}
_THREE_BITS: Parameters = {"prior": 4, "measurement_prior": 4, "message_bits": 3, "belief_bits": 5}
SMALL: dict[bool, Parameters] = {
    True: {**_FEW, **FOUR_BITS, "depth": 12},
    False: {**_FEW, **_THREE_BITS, "depth": 16, "patience": 4},
}
"""For `auto-small`, by whether each fault lights at most two checks. If not, it has no slices."""
# Near a boundary, two explanations often differ by little. So the priors are finer, and it waits.
FINER: Parameters = {"prior": 16, "hold": 2}
COUPLED: Parameters = {"coupled": True}
# Coupled sectors are chosen for accuracy, so it pays to go on for longer.
# What is left by then is mostly a long string, which only large memories close.
COUPLED_GRAPHS: Parameters = {
    **COUPLED,
    **FINER,
    "scaling": 3,
    "iterations": 8000,
    "rise": 500,
    "late_memory": (7, -2, 7, 6, 4, 5, 6, 7),
}
# A first explanation may pass over an erased path, so the corrections wait for a few iterations.
_SOFT: Parameters = {"soft": True, "prior": 7, "scaling": 4, "hold": 3, "rise": 0}
_PEELING: Parameters = {"iterations": 3000, "peeling": 6, "path": 128}
SOFT_FILTERS: dict[bool, Parameters] = {False: _SOFT, True: {**_SOFT, **_PEELING}}
"""With priors for each shot. The key says whether each fault lights at most two checks."""
SOFT_CODES: Parameters = {"memory": (1, -2, 4), "layered": True}
"""On top of those, for one perfect syndrome."""
SOFT_WINDOWS: Parameters = {"soft": True, "prior": 7, "measurement_prior": 7}
VARIATIONS: list[Parameters] = [{"memory": (3, -2, 0, 2, 4, 5, 6, 7), "rise": 0}, {"prior": 6}]
"""What is tried on a small fault model, beside the usual settings."""

COUPLED_FILTERS: list[Parameters] = [
    {**_RELAY, **COUPLED, "prior": 6, "iterations": 3000, "leg": 10, "shuffled": True},
    {**FILTERS[0], **COUPLED},
    FILTERS[0],
]
"""For a code whose checks split into sectors, under noise that lights several."""


def past_the_limits(code: Code) -> str:
    return (
        f"the Gröbner basis of {code.name!r} or its moves are past the limits, so no division "
        "follows the filter"
    )
