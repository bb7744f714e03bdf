"""Time and memory of the algebra, each measured in a process of its own."""

import os
import subprocess
import sys
import time

from measure import print_machine, print_table

import polycodes as pc
from polycodes import files

OBSERVABLES = "p = polycodes.Code.load({!r}).on({}); p.k; p.observables('X'); p.observables('Z')"


def in_process(*arguments):
    """Seconds and peak megabytes of a fresh Python."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return time.perf_counter() - start, kilobytes / 1024


def slowest_basis(sectors):
    def seconds(name, errors):
        excitation_map = pc.Code.load(name).sector(errors).excitation_map
        start = time.perf_counter()
        pc.GroebnerBasis.of(excitation_map)
        return time.perf_counter() - start

    return max((seconds(*sector), sector) for sector in sectors)


if __name__ == "__main__":
    print_machine()
    tasks = {
        "`import polycodes`": ("-c", "import polycodes"),
        "`polycodes --help`": ("-m", "polycodes", "--help"),
    }
    for name, size in ("haah", 32), ("toric", 256):
        script = "import polycodes; " + OBSERVABLES.format(name, size)
        tasks[f"k and all observables, `{name}` at L = {size}"] = "-c", script
    rows = [(label, *min(in_process(*task) for _ in range(3))) for label, task in tasks.items()]

    sectors = [(n, errors) for n in files.shipped("catalog") for errors in pc.Code.load(n).sectors]
    verified = [(in_process("-m", "polycodes", "verify", n, "--errors", e), n) for n, e in sectors]
    figures, name = max(verified)
    rows.append((f"`polycodes verify`, slowest of {len(sectors)} sectors (`{name}`)", *figures))
    print_table(["Task", "Seconds", "MB"], [(a, f"{b:.2f}", f"{c:.0f}") for a, b, c in rows])
    seconds, sector = slowest_basis(sectors)
    print(f"Slowest Gröbner basis with its lifts: {seconds:.3f} s, for {sector}")
