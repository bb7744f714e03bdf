"""Input that would crash or stall a library. It is read in another process, with little memory."""

import json
import subprocess
import sys

import pytest
import stim

import polycodes as pc
from polycodes import limits
from polycodes.faults.dem.listing import Contents, as_dem
from polycodes.faults.dem.repeats import Copy
from polycodes.noise.channels import probability_of

pytest.importorskip("resource")

READER = """
import json, resource, signal, sys
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import stim
import polycodes as pc
from polycodes import limits

limits.ANALYSIS_BYTES, limits.ANALYSIS_SECONDS = 2**27, 1

def by_sinter(recipe):
    def read(path):
        from polycodes.interop.sinter_decoder import SinterDecoder
        SinterDecoder(recipe).compile_decoder_for_dem(dem=stim.DetectorErrorModel.from_file(path))
    return read

readers = {
    "file": pc.FaultModel.from_dem,
    "circuit": lambda path: pc.FaultModel.from_dem(stim.Circuit.from_file(path)),
    "model": lambda path: pc.FaultModel.from_dem(stim.DetectorErrorModel.from_file(path)),
    "auto": by_sinter("auto"),
    "corner": by_sinter("corner-streaming"),
    "code": pc.Code.load,
    "noise": pc.NoiseModel.load,
}
for line in sys.stdin:
    reader, path = json.loads(line)
    signal.alarm(300)
    try:
        readers[reader](path)
        print(json.dumps("read"), flush=True)
    except pc.PolycodesError as error:
        print(json.dumps(str(error)), flush=True)
    signal.alarm(0)
"""


@pytest.fixture(scope="module")
def child():
    """One process serves every test, and is replaced if it dies."""
    running = []

    def start():
        if not running or running[-1].poll() is not None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            running.append(subprocess.Popen([sys.executable, "-c", READER], **pipes))
        return running[-1]

    yield start
    for process in running:
        process.kill()
        process.communicate()


@pytest.fixture
def outcome(child, tmp_path):
    def read(reader, suffix, text):
        (path := tmp_path / f"given.{suffix}").write_text(text)
        process = child()
        print(json.dumps([reader, str(path)]), file=process.stdin, flush=True)
        line = process.stdout.readline()
        assert line, f"the reader ended with status {process.wait()}"
        return json.loads(line).removeprefix(str(path))

    return read


def nested(opening, depth, body):
    return f"{opening}\n" * depth + f"{body}\n" + "}\n" * depth


NOISE, ERROR = "X_ERROR(0.1) 0", "error(0.1) D0 L0"
READOUT = "M 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
# A shift register with feedback, whose period is 2³¹ − 1.
REGISTER = "CX 0 3\nSWAP " + " ".join(f"{q} {q + 1}" for q in range(30))

CIRCUITS = {
    "deep": (nested("REPEAT 1 {", 100_000, NOISE), "depth of REPEAT"),
    "deep on one line": ("rEpEaT[#}]\t1{" * 100_000, "depth of REPEAT"),
    "deep with comments": (nested("repeat 1 { # }", 100_000, NOISE), "depth of REPEAT"),
    "doubling": (nested("REPEAT 2 {", 60, NOISE) + READOUT, "iterations"),
    "overflowing": (nested(f"REPEAT {2**32} {{", 2, NOISE) + READOUT, "iterations"),
    "noise alone": (nested(f"REPEAT {10**9} {{", 1, NOISE) + READOUT, "iterations"),
    "leading zeros": (nested(f"REPEAT {10**9:050}\t{{", 1, NOISE) + READOUT, "iterations"),
    "long idle": (nested("REPEAT 4000000 {", 1, "X_ERROR(1e-9) 0") + READOUT, "read"),
    "many blocks": (nested("REPEAT 4000000 {", 1, NOISE) * 1000 + READOUT, "all blocks"),
    "single runs": (nested("REPEAT 1 {", 50, NOISE) + READOUT, "read|Stim needs"),
    "idle in pairs": (nested("REPEAT 2 {", 14, "X_ERROR(1e-9) 0") + READOUT, "read"),
    "far qubit": ("X_ERROR(0.1) 16777215\n" + READOUT, "number of qubits"),
    "no such qubit": (f"X_ERROR(0.1) {2**64}\n" + READOUT, "Stim cannot"),
    "far record": (f"{NOISE}\nM 0\nDETECTOR rec[-16777215]", "Stim cannot"),
    "far observable": (f"{NOISE}\nM 0\nOBSERVABLE_INCLUDE(1e15) rec[-1]", "observables"),
    "no period": (nested("REPEAT 4000000 {", 1, f"{NOISE}\n{REGISTER}") + READOUT, "Stim needs"),
    "no reset": (nested("REPEAT 1000000 {", 1, f"{NOISE}\n{READOUT}"), "Stim needs"),
    "no reset or block": (f"{NOISE}\n{READOUT}" * 10_000, "Stim needs"),
    "no reset for a while": (f"{NOISE}\n{READOUT}" * 1100, "in one error"),
    "open tag": ("H[tag", "Stim cannot"),
    "NUL": (f"{NOISE}\n# \0\n{READOUT}", "line 2 has a NUL"),
}
MODELS = {
    "deep": (nested("repeat 1 {", 100_000, ERROR), "depth of REPEAT"),
    "doubling": (nested("REPEAT 2 {", 60, ERROR), "iterations|depth"),
    "overflowing": (nested(f"repeat {2**32} {{", 2, ERROR), "iterations"),
    "shifts": (ERROR + "\n" + nested(f"repeat {10**12} {{", 1, "shift_detectors 1"), "iterations"),
    "noise alone": (nested(f"repeat {10**9} {{", 1, ERROR), "iterations"),
    "declarations": (nested("repeat 4000000 {", 1, "detector D0\n" * 99 + ERROR), "written out"),
    "far detector": (f"error(0.1) D{2**60 - 1}", "number of detectors"),
    "far shift": (f"shift_detectors {2**59}\n" * 32 + ERROR, "detectors"),
    "far observable": ("error(0.1) D0 L4294967295", "number of observables"),
    "far coordinate": (f"{ERROR}\ndetector(1e308, 0) D0", "a coordinate"),
    "open tag": ("error[tag", "Stim cannot"),
    "NUL": (f"{ERROR} # \0\nerror(0.1) D1", "line 1 has a NUL"),
}
DOCUMENTS = {
    "dotted key": ("a." * 100_000 + "b = 1", "nests too deeply"),
    "quoted key": ('"a" . ' * 100_000 + "b = 1", "nests too deeply"),
    "dotted table": ("[" + "a." * 100_000 + "b]", "nests too deeply"),
    "keys in tables": ("name = " + ("{" + "a." * 40 + "b = ") * 40 + "1" + "}" * 40, "too deeply"),
    "arrays": ("data = " + "[" * 100_000, "nests too deeply"),
    "JSON": ('{"data": ' + "[" * 100_000, "nests too deeply"),
    "hexadecimal": ("name = [0x" + "f" * 100_000 + "]", "digits"),
    "too large for a float": (f"bias = {10**400}", "digits"),
    "quotes": ('name = "' + '\\"' * 100_000, "not valid TOML"),
}


def says(found, expected):
    return any(each == found if each == "read" else each in found for each in expected.split("|"))


@pytest.mark.parametrize("name", CIRCUITS)
def test_circuit_files(outcome, name):
    text, expected = CIRCUITS[name]
    assert says(found := outcome("file", "stim", text), expected), found


@pytest.mark.parametrize("name", ["doubling", "overflowing", "noise alone", "no reset"])
def test_circuits_from_python(outcome, name):
    text, expected = CIRCUITS[name]
    assert says(found := outcome("circuit", "stim", text), expected + "|depth"), found


@pytest.mark.parametrize("name", MODELS)
def test_model_files(outcome, name):
    text, expected = MODELS[name]
    assert says(found := outcome("file", "dem", text), expected), found


@pytest.mark.parametrize("reader", ["model", "auto", "corner"])
@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("open tag", "NUL")])
def test_models_from_python_and_sinter(outcome, reader, name):
    text, expected = MODELS[name]
    text = nested("repeat 1 {", 2000, ERROR) if name == "deep" else text
    assert says(found := outcome(reader, "dem", text), expected + "|cannot decode"), found


@pytest.mark.parametrize("reader", ["code", "noise"])
@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents(outcome, reader, name):
    text, expected = DOCUMENTS[name]
    assert says(found := outcome(reader, "toml", text), expected), found


def test_brackets_and_dots_in_text_and_comments_do_not_nest(tmp_path):
    many = "[{." * 2 * limits.NESTING
    texts = f'"\\"{many}"', f"'{many}'", f'"""\n"{many}"""""', f"'''\n'{many}'''"
    for text in texts:
        header = f'description = {text} # {many}\nvariables = ["x"]\n'
        (path := tmp_path / "code.toml").write_text(header + '[[generators]]\nZ = ["1 + x"]')
        assert many in pc.Code.load(path).description


@pytest.mark.parametrize("count", [33, 100])
@pytest.mark.parametrize("p", [0, 1e-9, 0.01, 0.5, 0.99, 1])
def test_a_block_that_shifts_nothing_is_read_as_if_written_out(p, count):
    body = f"error({p}) D0 ^ D1 L0\nrepeat 3 {{\nerror(0.001) D1\nshift_detectors(1) 0\n}}"
    dem = stim.DetectorErrorModel(nested(f"repeat {count} {{", 1, body) + "detector(0) D1")
    short, whole = Contents.of(Copy.of(as_dem(dem), 2).dem), Contents.of(dem)
    assert (short.inverted, short.coordinates) == (whole.inverted, whole.coordinates)
    assert short.listing.symptoms() == whole.listing.symptoms()
    chances = (probability_of(each.listing.strengths) for each in (short, whole))
    assert next(chances) == pytest.approx(next(chances))
