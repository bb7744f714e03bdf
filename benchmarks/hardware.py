"""The hierarchical decoders' thresholds and densities, and the size of synthesised cells."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from measure import crossing, print_machine, print_table

import polycodes as pc

RECIPE = "corner-hierarchical"

# The code, the sizes, the rates in percent, and the shots at each point.
THRESHOLDS = [
    ("repetition", (32, 64, 128, 256), (4, 5, 6, 7, 8, 9), 4096),
    ("toric", (16, 32, 64), (0.6, 0.7, 0.8, 0.9, 1.0), 16384),
    ("surface", (16, 32, 64), (0.6, 0.7, 0.8, 0.9, 1.0), 8192),
]


def thresholds():
    for code, sizes, rates, shots in THRESHOLDS:
        decoders, ps = [pc.compile(code, RECIPE)], [p / 100 for p in rates]
        found = crossing(decoders, sizes, ps, shots, noise="phenomenological")
        yield code, found, ", ".join(map(str, sizes))


def densities():
    coarse, uniform = pc.compile("toric", RECIPE), pc.compile("toric", "corner-streaming")
    for size in 16, 64, 256, 1024:
        layout, own, other = (
            pc.Layout(coarse, size),
            *(pc.resources(d, size) for d in (coarse, uniform)),
        )
        figures = own.bits, own.wire_length, layout.site_density, layout.wire_length
        figures += layout.most_wires, other.bits, other.wire_length
        yield size, *(f"{figure:.4g}" for figure in figures)


def synthesised():
    for code, recipe, size in (
        ("toric", "corner", 8),
        ("surface", "corner-streaming", 7),
        ("haah", "auto", 3),
    ):
        decoder = pc.compile(code, recipe)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "design.v").write_text(pc.to_verilog(decoder, size))
            script = "read_verilog -defer design.v; synth -top polycodes_cell"
            log = subprocess.check_output(["yosys", "-p", script], cwd=folder, text=True)
        cells = "".join(re.findall(r"Number of cells: +(\d+)|(\d+) cells\n", log)[-1])
        cost = pc.resources(decoder, size)
        yield (
            f"`{recipe}`, {code}",
            cost.bits,
            cost.gates,
            cost.depth,
            cost.wires,
            cost.range,
            cells,
        )


if __name__ == "__main__":
    print_machine()
    header = ["L", "Bits", "Bit-wire length", "Sites", "Route length", "Most routes at a point"]
    print_table([*header, "`corner-streaming` bits", "Its bit-wire length"], densities())
    if shutil.which("yosys"):
        header = ["Decoder", "Bits", "Gates", "Depth", "Wires", "Range", "Yosys cells"]
        print_table(header, synthesised())
    print_table(["Code", "Crossing", "L"], thresholds())
