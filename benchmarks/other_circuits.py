"""Noisy memory circuits of three well-known constructions, for comparing decoders.

- `superdense` and `middle_out`: colour codes on a triangular patch. Gidney and Jones, "New
  circuits and an open source decoder for the color code", arXiv:2312.08813.
- `honeycomb`: the Floquet code on a torus. Hastings and Haah, "Dynamically generated logical
  qubits", arXiv:2107.02194; Gidney, Newman, Fowler and Broughton, "A fault-tolerant honeycomb
  memory", arXiv:2108.10457.

They follow the constructions, not the papers' circuits gate for gate. The noise is uniform, of
strength p: two-qubit depolarizing after a two-qubit gate or measurement, one-qubit depolarizing
on a qubit that idles in a layer, and a flip on each reset and measurement result.

Detectors have coordinates (x, y, t). The colour codes add the fourth that Chromobius reads:
0 to 2 for red, green and blue in the X basis, 3 to 5 in the Z basis.
"""

from collections.abc import Iterable, Sequence
from itertools import product

import stim

Site = tuple[int, int]


class _Builder:
    """Writes a noisy circuit layer by layer, on qubits named by their sites."""

    def __init__(self, sites: Iterable[Site], p: float) -> None:
        self.index = {site: i for i, site in enumerate(sorted(sites))}
        self.p = p
        self.lines = [f"QUBIT_COORDS{site} {i}" for site, i in self.index.items()]
        self.idle = set(self.index)
        self.measured = 0

    def _write(self, gate: str, sites: Sequence[Site]) -> None:
        self.lines.append(" ".join([gate, *(str(self.index[site]) for site in sites)]))
        self.idle -= set(sites)

    def _record(self, keys: Sequence) -> dict:
        self.measured += len(keys)
        return {key: i for i, key in enumerate(keys, self.measured - len(keys))}

    def reset(self, basis: str, sites: Sequence[Site]) -> None:
        self._write(f"R{basis}", sites)
        self._write(f"{'Z' if basis == 'X' else 'X'}_ERROR({self.p})", sites)

    def measure(self, basis: str, sites: Sequence[Site]) -> dict:
        """Returns each site's place in the measurement record."""
        self._write(f"M{basis}({self.p})", sites)
        return self._record(sites)

    def measure_pairs(self, basis: str, pairs: Sequence[tuple[Site, Site]]) -> dict:
        """Returns each pair's place in the measurement record."""
        products = (f"{basis}{self.index[a]}*{basis}{self.index[b]}" for a, b in pairs)
        self.lines.append(" ".join([f"MPP({self.p})", *products]))
        self._write(f"DEPOLARIZE2({self.p})", [site for pair in pairs for site in pair])
        return self._record(pairs)

    def cx_layer(self, pairs: Iterable[tuple[Site, Site]]) -> None:
        """A whole layer of CX gates, without those that reach outside the patch."""
        sites = [site for a, b in pairs if a in self.index and b in self.index for site in (a, b)]
        self._write("CX", sites)
        self._write(f"DEPOLARIZE2({self.p})", sites)
        self.tick()

    def tick(self) -> None:
        if self.idle:
            self._write(f"DEPOLARIZE1({self.p})", sorted(self.idle))
        self.lines.append("TICK")
        self.idle = set(self.index)

    def _parity(self, name: str, records: Iterable[int]) -> None:
        self.lines.append(" ".join([name, *(f"rec[{i - self.measured}]" for i in records)]))

    def detector(self, coordinates: tuple[int, ...], records: Iterable[int]) -> None:
        self._parity(f"DETECTOR{coordinates}", records)

    def observe(self, records: Iterable[int]) -> None:
        self._parity("OBSERVABLE_INCLUDE(0)", records)

    def circuit(self) -> stim.Circuit:
        return stim.Circuit("\n".join(self.lines))


def _rounds(rounds: int | None, default: int) -> int:
    if rounds is not None and rounds < 1:
        raise ValueError(f"rounds must be at least 1, not {rounds}")
    return default if rounds is None else rounds


def _brick(x: int, y: int) -> list[Site]:
    """A hexagon of the brick-wall lattice, for x + y even. Its colour is y % 3."""
    return list(product((x, x + 1), (y, y + 1, y + 2)))


def honeycomb(size: int, p: float, rounds: int | None = None) -> stim.Circuit:
    """The honeycomb code on a torus of 2·size by 3·size qubits, for an even size.

    A round measures the XX, then the YY, then the ZZ edges, and there are `size` rounds by
    default. The observable has a period of two rounds, so after an even number of them the
    readout of single qubits takes the place of the last ZZ layer. Here t counts layers.
    """
    if size < 2 or size % 2:
        raise ValueError(f"size must be even and at least 2, not {size}")
    rounds = _rounds(rounds, size)
    width, height = 2 * size, 3 * size
    sites = list(product(range(width), range(height)))
    faces = {
        (x, y): [(u % width, v % height) for u, v in _brick(x, y)]
        for x, y in sites
        if (x + y) % 2 == 0
    }
    edges = [[], [], []]  # By colour. A face has edges of the two colours other than its own.
    for x, y in sites:
        edges[(y + 1) % 3].append(((x, y), (x, (y + 1) % height)))
        if (x, y) in faces:
            edges[(y + 2) % 3].append(((x, y), ((x + 1) % width, y)))
    loop = [[(a, b) for a, b in colour if a[0] == b[0] == 0] for colour in edges]

    out = _Builder(sites, p)
    out.reset("Z", sites)
    out.tick()
    # The records whose parity is a face's last value. The reset fixes the Z faces.
    known = {(x, y): [] for x, y in faces if y % 3 == 2}

    def compare(face: Site, t: int, records: list[int]) -> None:
        if face in known:
            out.detector((*face, t), known[face] + records)
        known[face] = records

    def around(face: Site, results: dict) -> list[int]:
        return [results[edge] for edge in product(faces[face], repeat=2) if edge in results]

    last = 3 * rounds if rounds % 2 else 3 * rounds - 1
    before = {}
    for t in range(last):
        now = out.measure_pairs("XYZ"[t % 3], edges[t % 3])
        out.observe(now[edge] for edge in loop[t % 3])
        for face in faces:
            if face[1] % 3 == (t + 1) % 3:
                compare(face, t, around(face, before) + around(face, now))
        before = now
        out.tick()
    final = out.measure("XYZ"[last % 3], sites)
    for face, support in faces.items():
        records = [final[site] for site in support]
        if face[1] % 3 == (last + 1) % 3:
            compare(face, last, around(face, before) + records)
        elif face[1] % 3 == last % 3:
            compare(face, last + 2, records)  # The layer that would have completed this face.
    out.observe(final[site] for edge in loop[(last - 1) % 3] for site in edge)
    return out.circuit()


def _check_distance(distance: int) -> None:
    if distance < 3 or distance % 2 == 0:
        raise ValueError(f"distance must be odd and at least 3, not {distance}")


def superdense(distance: int, p: float, rounds: int | None = None) -> stim.Circuit:
    """Z memory of the superdense colour-code circuit, for `distance` rounds by default.

    Each face holds a Bell pair of ancillas, which collects both of its stabilizers in a round.
    """
    _check_distance(distance)
    rounds = _rounds(rounds, distance)
    width = 2 * (distance - 1)
    grid = list(product(range(width + 1), range(3 * distance // 2)))
    data = [
        (x, y)
        for x, y in grid
        if ((x - 1) // 2 + y) % 2 and 2 * y <= min(3 * x, 3 * (width - x) + 1)
    ]
    # A face is named by its left ancilla. Each ancilla reaches three data qubits in turn.
    steps = [((0, 1), (1, 1)), ((-1, 0), (2, 0)), ((0, -1), (1, -1))]
    faces = {}
    for x, y in grid:
        support = {(x + u, y + v) for step in steps for u, v in step}.intersection(data)
        if x % 2 and (x // 2 + y) % 2 == 0 and len(support) >= 4:
            faces[x, y] = support
    left, right = list(faces), [(x + 1, y) for x, y in faces]
    bell = list(zip(left, right, strict=True))
    layers = [
        [((x + i, y), (x + u, y + v)) for x, y in faces for i, (u, v) in enumerate(step)]
        for step in steps
    ]

    def flips(support: set[Site], results: dict) -> list[int]:
        """A Z result of 1 leaves X on the right half of its face: those that flip `support`."""
        return [
            results[x + 1, y]
            for (x, y), face in faces.items()
            if sum(u > x for u, _ in face & support) % 2
        ]

    out = _Builder(data + left + right, p)
    out.reset("Z", data)
    logical = {(x, y) for x, y in data if y == 0}
    known = {(face, "Z"): [] for face in faces}
    for t in range(rounds):
        out.reset("X", left)
        out.reset("Z", right)
        out.tick()
        out.cx_layer(bell)
        for layer in layers:
            out.cx_layer((qubit, ancilla) for ancilla, qubit in layer if qubit in data)
        for layer in layers:
            out.cx_layer((ancilla, qubit) for ancilla, qubit in layer if qubit in data)
        out.cx_layer(bell)
        now = out.measure("X", left) | out.measure("Z", right)
        for a, b in bell:
            x, y = a
            if t:
                out.detector((x, y, t, y % 3), [*known[a, "X"], now[a]])
            out.detector((x + 1, y, t, 3 + y % 3), [*known[a, "Z"], now[b]])
            known[a, "X"] = [now[a]]
            known[a, "Z"] = sorted({now[b]}.symmetric_difference(flips(faces[a], now)))
        out.observe(flips(logical, now))
        out.tick()
    final = out.measure("Z", data)
    for (x, y), support in faces.items():
        records = known[(x, y), "Z"] + [final[site] for site in sorted(support)]
        out.detector((x + 1, y, rounds, 3 + y % 3), records)
    out.observe(final[site] for site in sorted(logical))
    return out.circuit()


def middle_out(distance: int, p: float, rounds: int | None = None) -> stim.Circuit:
    """Z memory of the middle-out colour-code circuit, for `distance` rounds by default.

    Three CX layers fold one stabilizer of each face onto one qubit, which is measured without
    a reset, and the same layers in reverse unfold it. The next round measures the other basis.
    `distance` is that of the colour code between rounds; the circuit's own is lower.
    """
    _check_distance(distance)
    rounds = _rounds(rounds, distance)
    grid = list(product(range(distance), range(3 * distance // 2 + 1)))
    patch = {(x, y) for x, y in grid if 1 <= y <= min(3 * x + 2, 3 * (distance - x) - 2)}
    # Each face has a support and the qubits onto which its X and Z stabilizers fold.
    faces, ends, rungs = {}, {}, []
    for x, y in grid:
        support = [site for site in _brick(x, y) if site in patch]
        if (x + y) % 2 or len(support) < 4:
            continue
        row = y if y % 2 else y + 2
        rungs.append(((x, row), (x + 1, row)))
        faces[x, y], ends[x, y] = support, rungs[-1]
        if not patch.issuperset(rungs[-1]):
            # The boundary cuts off the end of the fold. A Bell pair, itself a face, restores it.
            spur = [site for site in _brick(x, y) if site not in patch]
            name = (x - 1 if spur[0][0] == x else x + 1, y + 1)
            faces[x, y], faces[name], ends[name] = _brick(x, y), spur, (spur[0], spur[0])
    sites = sorted({site for support in faces.values() for site in support})
    columns = [[((x, y), (x, y + 1)) for x, y in sites if y % 2 == i] for i in (0, 1)]

    out = _Builder(sites, p)
    out.reset("Z", sites)
    out.tick()
    known = {(face, 1): [] for face in faces}  # Basis 0 is X and 1 is Z.
    for t in range(rounds):
        layers = [[(b, a) if t % 2 else (a, b) for a, b in layer] for layer in columns] + [rungs]
        for layer in layers:
            out.cx_layer(layer)
        for basis in (0, 1):
            folded = [(x, y) for x, y in faces if (y + t + 1) % 2 == basis]
            now = out.measure("XZ"[basis], [ends[face][basis] for face in folded])
            for face in folded:
                records = [now[ends[face][basis]]]
                if (face, basis) in known:
                    out.detector((*face, t, 3 * basis + face[1] % 3), known[face, basis] + records)
                known[face, basis] = records
        out.tick()
        for layer in reversed(layers):
            out.cx_layer(layer)
    final = out.measure("Z", sites)
    for (x, y), support in faces.items():
        t = rounds + (y + rounds) % 2  # The round that would have measured this face next.
        out.detector((x, y, t, 3 + y % 3), known[(x, y), 1] + [final[site] for site in support])
    out.observe(final[x, y] for x, y in sites if y == 1)
    return out.circuit()
