"""Stim circuits with erasures, written without the package."""

import stim


def rotated(distance, p, rounds=None):
    rates = "after_clifford_depolarization", "before_measure_flip_probability"
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds or distance,
        **dict.fromkeys(rates, p),
    )


def with_erasures(circuit, rate):
    """Each qubit of a CX is erased at this rate, and each herald has a detector."""
    result, records = stim.Circuit(), []
    for each in circuit.flattened():
        before, targets = result.num_measurements, each.targets_copy()
        if each.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = [stim.target_rec(records[target.value] - before) for target in targets]
        result.append(each.name, targets, each.gate_args_copy())
        records += range(before, result.num_measurements)
        if each.name == "CX":
            result.append("HERALDED_ERASE", targets, rate)
            for back in range(-len(targets), 0):
                result.append("DETECTOR", [stim.target_rec(back)])
    return result
