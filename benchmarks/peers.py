"""Our decoders beside the strongest baselines: failures and CPU time, on the same shots.

Give the parts to run: any of toric, surface, colour, tile, haah and gross. Each decoder
has one thread, and only its decoding is timed.
"""

import sys
import time
from dataclasses import dataclass

import numpy as np
from measure import duration, print_machine, print_table

import polycodes as pc
from polycodes.decoding.decoder import with_faults
from polycodes.engine.batches import Stop
from polycodes.faults.sampler import Sampler
from polycodes.interop.baselines import BASELINES
from polycodes.noise.model import as_noise
from polycodes.studies.task import Series

SEED, BATCH = 1, 4096


@dataclass
class Case:
    """One point. Speeds are relative to the first of its decoders."""

    code: str
    size: int | None
    p: float
    shots: int
    decoders: tuple[str, ...]
    noise: str = "code-capacity"
    errors: str | None = None

    def task(self, decoder):
        """The point as `pc.sample` runs it."""
        code, noise = pc.Code.load(self.code), as_noise(self.noise)
        series = Series.of(code, decoder, self.errors, noise, sizes=[self.size])
        return series.at(self.size, self.p)


MATCHING, CORRELATED = ("pymatching", "auto"), ("pymatching-correlated", "pymatching", "auto")
LDPC = ("relay-bp-5", "bposd-cs", "auto")
PARTS = {
    "toric": [
        Case("toric", 12, 0.03, 2**20, (*MATCHING, "division")),
        Case("toric", 32, 0.03, 2**15, (*MATCHING, "division")),
        Case("toric", 32, 0.08, 2**14, (*MATCHING, "division")),
        Case("toric", 12, 0.1, 2**14, CORRELATED, errors="XZ"),
    ],
    "surface": [
        *(
            Case(name, d, 0.03, 200_000, MATCHING)
            for name in ("surface", "rotated-surface")
            for d in (5, 9)
        ),
        Case("rotated-surface", 9, 0.08, 2**14, MATCHING),
    ],
    "colour": [
        Case("color-triangle", 9, 0.03, 50_000, ("bposd-cs", "relay-bp-5", "chromobius", "auto")),
        Case("color-triangle", 9, 0.08, 4096, ("bposd-cs", "relay-bp-5", "chromobius", "auto")),
    ],
    "tile": [
        Case("tile-288-8-12", 12, 0.04, 2**14, LDPC),
        Case("tile-288-8-12", 12, 0.07, 2048, LDPC),
    ],
    "haah": [Case("haah", 5, 0.04, 2**14, LDPC), Case("haah", 7, 0.08, 512, LDPC)],
    "gross": [
        Case("gross", None, 0.001, 512, ("relay-bp-5", "auto"), "circuit"),
        Case("gross", None, 0.005, 768, ("relay-bp-5", "auto"), "circuit"),
    ],
}


def baseline(task, sampler):
    peer = BASELINES[task.series.decoder].peer(task.faults, sampler)
    predict = peer.make()

    def run(numbers):
        detections, flips = peer.shots(numbers)
        started = time.process_time()
        predicted = predict(detections, Stop())
        return time.process_time() - started, (predicted != flips).any(axis=1)

    return run


def ours(task, sampler):
    decoder = task.series.decoder
    if task.series.is_told:
        decoder = with_faults(decoder, decoder.faults.at(task.patch.lattice, task.faults.p))
    placed = decoder.on(task.patch)

    def decode(events):
        if task.faults.has_rounds:
            return placed.decode_history(events, workers=1)
        return placed.decode_batch(events[:, 0], workers=1)

    def run(numbers):
        effects, events = sampler.drawn(numbers)
        decode(np.zeros_like(events))  # The rule is compiled on first use.
        started = time.process_time()
        result = decode(events)
        seconds = time.process_time() - started
        return seconds, sampler.failed(effects, result.corrections) | ~result.converged

    return run


def rows(case):
    """The decoders take turns batch by batch, so they share any drift in the machine's speed."""
    tasks = [case.task(name) for name in case.decoders]
    sampler = Sampler(tasks[0].finite, SEED)
    runs = [(baseline if t.series.decoder_name in BASELINES else ours)(t, sampler) for t in tasks]
    seconds, failures = np.zeros(len(runs)), np.zeros(len(runs), int)
    for first in range(0, case.shots, BATCH):
        numbers = np.arange(first, min(first + BATCH, case.shots))
        times, failed = map(np.array, zip(*(run(numbers) for run in runs), strict=True))
        seconds += times
        failures += failed.sum(axis=1)
    code = f"`{case.code}`"
    point = [
        f"{code}, {case.errors}" if case.errors else code,
        case.size or "",
        f"{100 * case.p:g}%",
        f"{case.shots:,}",
    ]
    for i, name in enumerate(case.decoders):
        speed = duration(seconds[i] / case.shots), f"{float(f'{seconds[0] / seconds[i]:.2g}'):g}"
        yield *([""] * len(point) if i else point), f"`{name}`", f"{failures[i]:,}", *speed


if __name__ == "__main__":
    print_machine()
    header = ["Code", "L", "p", "Shots", "Decoder", "Failures", "Time", "Speed-up"]
    for part in sys.argv[1:] or PARTS:
        print_table(header, (row for case in PARTS[part] for row in rows(case)))
