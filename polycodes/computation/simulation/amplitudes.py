"""A small state vector for each of many shots."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool]
Reals = NDArray[np.float64]
Complex = NDArray[np.complex128]

_HALF = np.sqrt(0.5)
_PHASES = {"+": 0, "T": 1, "+i": 2, "-": 4, "-i": -2, "T†": -1}
STATES: dict[str, Complex] = {
    "0": np.array([1, 0j]),
    "1": np.array([0j, 1]),
    **{name: _HALF * np.exp([0, 0.25j * np.pi * k]) for name, k in _PHASES.items()},
}


class Amplitudes:
    """The qubits that are in use. The i-th of `qubits` is bit i of a column's number."""

    def __init__(self, values: Complex, qubits: list[int]) -> None:
        self.values, self.qubits = values, qubits

    @classmethod
    def of_nothing(cls, shots: int) -> "Amplitudes":
        return cls(np.ones((shots, 1), np.complex128), [])

    def add(self, qubit: int, state: Complex) -> None:
        """The state has shape (2,), or (shots, 2)."""
        product = state[..., np.newaxis] * self.values[:, np.newaxis]
        self.values, self.qubits = product.reshape(len(product), -1), [*self.qubits, qubit]

    def pauli(self, qubit: int, pauli: str, where: Flags | None = None) -> None:
        halves = self._halves(qubit)
        rows = slice(None) if where is None else np.flatnonzero(where)
        if pauli == "X":
            halves[rows] = halves[rows][:, :, ::-1]
        else:
            halves[rows, :, 1] *= -1

    def rotate(self, qubit: int, eighths: float) -> None:
        self._halves(qubit)[:, :, 1] *= np.exp(0.25j * np.pi * eighths)

    def hadamard(self, qubit: int) -> None:
        halves = self._halves(qubit)
        zero, one = halves[:, :, 0], halves[:, :, 1]
        zero[:], one[:] = _HALF * (zero + one), _HALF * (zero - one)

    def cnot(self, control: int, target: int) -> None:
        columns = np.arange(self.values.shape[1])
        self.values = self.values.take(columns ^ self._bits(control) << self._place(target), axis=1)

    def measure(
        self, qubits: list[int], pauli: str, draws: Reals, keep: bool
    ) -> tuple[Flags, Reals]:
        """Measures a product of one Pauli, and drops its one qubit unless it is to `keep` it.

        The outcome is 1 where the draw is less than its probability, so a draw of −1 forces a 1
        and a draw of 2 a 0.

        Returns:
            The outcomes, and how likely each was.
        """
        turned = qubits if pauli == "X" else []
        for qubit in turned:
            self.hadamard(qubit)
        is_odd = sum(map(self._bits, qubits), np.int64(0)) % 2 == 1
        weights = self.values.real**2 + self.values.imag**2
        chances = weights @ np.stack([~is_odd, is_odd], axis=1)
        outcomes = draws < chances[:, 1]
        chance = np.where(outcomes, chances[:, 1], chances[:, 0])
        scale = 1 / np.sqrt(np.maximum(chance, 1e-12))
        self.values *= (is_odd == outcomes[:, np.newaxis]) * scale[:, np.newaxis]
        if keep:
            for qubit in turned:
                self.hadamard(qubit)
        else:
            self.values = self._halves(qubits[0]).sum(axis=2).reshape(len(outcomes), -1)
            self.qubits = [qubit for qubit in self.qubits if qubit not in qubits]
        return outcomes, chance

    def fidelities(self, other: "Amplitudes") -> Reals:
        """With a state of the same qubits, in any order."""
        return np.asarray(abs((self.values.conj() * other._ordered(self.qubits)).sum(axis=1)) ** 2)

    def of_shots(self, rows: NDArray[np.int64]) -> "Amplitudes":
        return Amplitudes(self.values[rows], self.qubits)

    def replace(self, rows: NDArray[np.int64], other: "Amplitudes") -> None:
        """Gives some shots a state of the same qubits, in any order."""
        self.values[rows] = other._ordered(self.qubits)

    def _ordered(self, qubits: list[int]) -> Complex:
        if qubits == self.qubits:
            return self.values
        columns = np.arange(self.values.shape[1])
        bits = ((columns >> i & 1) << self._place(qubit) for i, qubit in enumerate(qubits))
        return self.values.take(sum(bits, np.int64(0)), axis=1)

    def _place(self, qubit: int) -> int:
        return self.qubits.index(qubit)

    def _bits(self, qubit: int) -> NDArray[np.int64]:
        return np.arange(self.values.shape[1]) >> self._place(qubit) & 1

    def _halves(self, qubit: int) -> Complex:
        """A view whose third axis is this qubit."""
        return self.values.reshape(len(self.values), -1, 2, 2 ** self._place(qubit))
