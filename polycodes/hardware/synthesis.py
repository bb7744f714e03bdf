"""What Yosys makes of one cell, for the six-input LUTs of AMD's 7 series."""

import json
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from polycodes.caches import cached_bytes
from polycodes.errors import PolycodesError
from polycodes.hardware.expressions import bits_of, ranged
from polycodes.hardware.netlist import Netlist
from polycodes.hardware.verilog import CELL
from polycodes.progress import working

# Paths run from cell to cell. So a mapped cell's own outputs stand for its neighbours'.
_SCRIPT = f"""read_verilog cell.v
synth_xilinx -top {CELL} -noiopad -noclkbuf
tee -q -o counts.txt stat
read_verilog looped.v
hierarchy -top looped
flatten
tee -q -o path.txt ltp t:FD* t:SRL* %u %n
"""


@dataclass(frozen=True)
class Synthesis:
    """One cell after Yosys's `synth_xilinx`, without placing or routing.

    Attributes:
        tool: The version of Yosys.
        luts: Its look-up tables, with any that serve as inverters or shift registers.
        flip_flops: Its flip-flops.
        levels: The most look-up tables and blocks of four carries between two registers, also
            where the path leads through other cells.
    """

    tool: str
    luts: int
    flip_flops: int
    levels: int


def has_yosys() -> bool:
    return shutil.which("yosys") is not None


def synthesised(netlist: Netlist) -> Synthesis:
    """The figures are remembered on disk."""
    if not has_yosys():
        raise PolycodesError("synthesis needs the program yosys, which is not on the PATH")
    tool = " ".join(_yosys(["-V"], None).split()[:2])
    sources = {"cell.v": netlist.cell_module(CELL), "looped.v": _looped(netlist)}
    texts = {name: "\n".join([*lines, ""]) for name, lines in sources.items()} | {"run.ys": _SCRIPT}

    def run() -> bytes:
        with tempfile.TemporaryDirectory() as folder, working("synthesising a cell with Yosys"):
            for name, text in texts.items():
                Path(folder, name).write_text(text)
            _yosys(["-q", "-s", "run.ys"], folder)
            counts, path = (Path(folder, name).read_text() for name in ("counts.txt", "path.txt"))
        levels = max(map(int, re.findall(r"length=(\d+)", path)), default=0)
        return json.dumps(
            [_count(counts, r"LUT\d|INV|SRL\w+"), _count(counts, r"FD\w+"), levels]
        ).encode()

    return Synthesis(tool, *json.loads(cached_bytes(lambda: repr((tool, texts)), run)))


def _count(report: str, kinds: str) -> int:
    """Versions of Yosys differ in which of the two comes first."""
    pattern = rf"^ +(?:(?:{kinds}) +(\d+)|(\d+) +(?:{kinds}))$"
    return sum(int(a or b) for a, b in re.findall(pattern, report, re.MULTILINE))


def _looped(netlist: Netlist) -> list[str]:
    sent = {source: j for j, source in enumerate(netlist.sent)}
    links = [f".send{j}(link{j})" for j in sent.values()]
    links += [f".receive{i}(link{sent[netlist.source_of(w)]})" for i, w in enumerate(netlist.wires)]
    wires = (f"  wire {ranged(bits_of(node))}link{j};" for (node, _), j in sent.items())
    return ["module looped;", *wires, f"  {CELL} unit ({', '.join(links)});", "endmodule"]


def _yosys(arguments: list[str], folder: str | None) -> str:
    run = subprocess.run(
        ["yosys", *arguments], cwd=folder, capture_output=True, text=True, check=False
    )
    if run.returncode:
        raise PolycodesError(f"yosys failed: {(run.stderr or run.stdout).strip()[-300:]}")
    return run.stdout
