import pytest
import sympy
from known import KNOWN, known_code

import polycodes as pc

HAAH = """
name = "mine"
variables = ["x", "y", "z"]
qubits = 2

[[generators]]
X = ["1 + x + y + z", "1 + x*y + y*z + x*z"]

[[generators]]
Z = ["1 + x^-1*y^-1 + x^-1*z^-1 + y^-1*z^-1", "1 + x^-1 + y^-1 + z^-1"]
"""


@pytest.mark.parametrize("name", KNOWN)
def test_kind_and_topological_order(name):
    code = known_code(name)
    assert (code.kind, code.is_topological()) == (KNOWN[name]["kind"], KNOWN[name]["topological"])


def test_constructors_agree():
    x, y = sympy.symbols("x y")
    gross = pc.Code.load("gross")
    assert pc.Code.two_block("x^3 + y + y^2", "y^3 + x + x^2") == gross
    assert pc.Code.two_block(x**3 + y + y**2, sympy.Poly(y**3 + x + x**2)) == gross
    assert pc.Code.css(x=["1+1/x", "1+1/y"], z=[["1+y", "1+x"]]) == pc.Code.load("toric")
    assert pc.Code.css(z="1 + x") == pc.Code.load("repetition")


def test_an_error_lights_the_antipode():
    code = pc.Code.load("toric")
    assert (code.stabilizer_map.shape, code.excitation_map.shape) == ((4, 2), (2, 4))
    assert str(code.stabilizer_map[2, 1]) == "1 + y"
    assert str(code.excitation_map[1, 0]) == "1 + y^-1"


def test_generators_that_do_not_commute_are_named_with_the_offset():
    with pytest.raises(pc.PolycodesError, match=r"generators 1 and 2 .*offset \(2, -1\)"):
        pc.Code.css(x=[[1, 0], [0, "x^2"]], z=[[0, "y"]])
    with pytest.raises(pc.PolycodesError, match=r"generators 0 and 0 .*offset \(1\)"):
        pc.Code.from_generators([{"X": [1], "Z": ["x"]}])


def test_sectors():
    assert pc.Code.load("x-cube").sector("x").checks == (1, 2)
    assert pc.Code.load("x-cube").sector("XZ").checks == (0, 1, 2)
    assert pc.Code.css(x="1 + x").sector().errors == "Z"
    with pytest.raises(pc.PolycodesError, match="errors must be 'XZ'"):
        pc.Code.load("chamon").sector("X")
    with pytest.raises(pc.PolycodesError, match="nothing to decode"):
        pc.compile("repetition", errors="Z")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, newline):
    text = HAAH.replace("variables", "Variables").replace("[[gen", "[[GEN").replace("X =", "x =")
    path = tmp_path / "code.toml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    code = pc.Code.load(path)
    assert (code, code.name) == (pc.Code.load("haah"), "mine")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("qubits", "qbits", "unknown key 'qbits'; did you mean 'qubits'"),
        ("qubits = 2", "qubits = 3", "generator 0: X must list one polynomial for each of the 3"),
        ("qubits = 2", "qubits = ", "not valid TOML.*line 4"),
        ("qubits = 2", "format = 99", "upgrade polycodes"),
        ("y + z", "y + t", "generator 0, X on qubit 0: cannot read 't'.*column 13"),
        ("y + z", r"\overline y", "single quotes"),
        ('"z"]', '"x"]', "distinct"),
        ('variables = ["x", "y", "z"]', "", "'variables' is missing"),
        ("Z =", "X = [0, 0]\nx =", "given twice"),
        ('"1 + x + y + z"', "1.5", "must be text"),
        (HAAH, " ", "empty"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, old, new, message):
    path = tmp_path / "code.toml"
    path.write_text(HAAH.replace(old, new, 1))
    with pytest.raises(pc.PolycodesError, match=f"code.toml: .*{message}"):
        pc.Code.load(path)


def test_names_and_paths_that_lead_nowhere(tmp_path):
    with pytest.raises(pc.PolycodesError, match="unknown code 'hahh'; did you mean 'haah'"):
        pc.Code.load("hahh")
    for path in (tmp_path, tmp_path / "none.toml"):
        with pytest.raises(pc.PolycodesError, match="cannot read it"):
            pc.Code.load(path)
