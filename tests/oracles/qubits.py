"""The electronics beside each cell, which know nothing but the control signals that it gives them.

Positions are in half cells, on a torus of patches. Sector 1 sees the layout mirrored.
"""

STATES = [[], ["X"], ["H"], ["X", "H"], ["H", "S"], ["H", "S_DAG"]]


def operations(rounds, qubit_at):
    """For each round, the single-qubit operations and the measured products.

    Args:
        rounds: For each round, the names of the signals that are set, by (sector, x, y).
        qubit_at: The number of the qubit at a position.
    """
    in_use = set()
    for cells in rounds:
        before, after, checks = set(), set(), []
        for (sector, x, y), signals in cells.items():

            def at(dx, dy, x=x, y=y, sector=sector):
                return qubit_at(*(2 * x + dx, 2 * y + dy)[:: 1 - 2 * sector])

            pauli, other = "ZX" if "is_z" in signals else "XZ"
            suffix = pauli.strip("Z")
            for j, qubit in enumerate([at(0, 0), at(-1, 1)]):
                before |= {("R" + suffix, qubit)} if f"reset{j}" in signals else set()
                before |= {("H", qubit)} if f"hadamard{j}" in signals else set()
                after |= {("M" + suffix, qubit)} if f"measure{j}" in signals else set()
            if "flip0" in signals:
                before.add((other, at(0, 0)))
            if "load0" in signals:
                state = sum(2**i for i in range(3) if f"load{i + 1}" in signals)
                before |= {(gate, at(0, 0)) for gate in ["R", *STATES[state]]}
            if "check" in signals:
                checks.append((pauli, {at(0, 0), at(-2, 0), at(-1, 1), at(-1, -1)}))
        in_use |= {qubit for gate, qubit in before if gate.startswith("R")}
        in_use -= {qubit for _, qubit in after}
        yield before | after, {(pauli, frozenset(qubits & in_use)) for pauli, qubits in checks}


def operations_of(circuit):
    """The same from a circuit, which has a TICK between a round's gates and its measurements."""
    rounds, gates = [], set()
    for instruction in circuit:
        name, groups = instruction.name, instruction.target_groups()
        if name == "TICK":
            rounds.append((gates, set()))
            gates = set()
        elif name == "MPP":
            rounds[-1][1].update(
                (group[0].pauli_type, frozenset(t.value for t in group)) for group in groups
            )
        elif not name.endswith("_ERROR") and name != "SWAP":
            (rounds[-1][0] if name.startswith("M") else gates).update(
                (name, target.value) for (target,) in groups
            )
    return rounds
