"""What people type is read as they meant it, or they are told."""

import pytest
import sympy

import polycodes as pc


@pytest.mark.parametrize("letter", ["π", "pi", "\\pi", "𝜋", "\\alpha ", "omega", "𝑥"])
def test_one_greek_or_styled_variable(cli, letter):
    found = cli("info", "1+V+V^2, 1+V^2+V^7".replace("V", letter), "--size", 15, "--json")
    assert (found.json["n"], found.json["k"], found.err) == (30, 4, "")


def test_declared_variables_decide():
    assert pc.Polynomial.parse("pi", ["p", "i"]).support == {(1, 1)}
    assert pc.Polynomial.parse("\\pi + π^2", ["pi"]).support == {(1,), (2,)}
    assert pc.Polynomial.parse("I + x2", ["I", "x2"]).support == {(1, 0), (0, 1)}


def test_a_sympy_symbol_is_one_variable():
    shift, x2 = sympy.symbols("shift x2")
    assert pc.Code.two_block(1 + shift, 1 + x2).variables == ("shift", "x2")


@pytest.mark.parametrize("identity", ["I", "𝟙"])
def test_the_identity(identity):
    assert pc.Polynomial.parse(f"{identity}+x+y") == pc.Polynomial.parse("1+x+y")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1+x2+y", r"not as x\^2"),
        ("x3+y+y2", r"not as x\^3.*not as y\^2"),
        ("1+x+xi", r"product 'x\*i'"),
        ("1+x+xbar", r"product 'x\*b\*a\*r'"),
        ("1+inv(x)", r"product 'i\*n\*v'"),
        ("1+x+X", "two variables"),
        ("1+y+x−1", r"write x\^-1"),
    ],
)
def test_a_guess_is_said(text, said):
    with pytest.warns(pc.PolycodesWarning, match=said):
        pc.Polynomial.parse(text)


@pytest.mark.parametrize(
    "text", ["1+x1+x2*x3", "1+x_2+y", "1+x₂", "1+xyz", "1+ab+bc+ac", "x - 1", "1-x"]
)
def test_plain_notation_draws_no_warning(text):
    assert pc.Polynomial.parse(text)


@pytest.mark.parametrize(
    "pair",
    [
        "A=x+1+y, B=x+1+x*y**2",
        "B = x+1+x*y**2; A = x+1+y",
        "f(x, y) = 1+x+y, g(x, y) := 1+x+xy^2",
        "(1+x+y, 1+x+xy^2)",
    ],
)
def test_named_and_bracketed_pairs(cli, pair):
    assert cli("info", pair, "--json").json["generators"][0] == {
        "X": ["1 + x + y", "1 + x + x*y^2"]
    }


def test_sizes_by_name(cli):
    assert cli("info", "1+s, 1+x", "--size", "s=2,x=4", "--json").json["size"] == [4, 2]
    options = "--decoder", "division", "--p", 0, "--shots", 1, "--json"
    rows = cli("sample", "1+s, 1+x", "--size", "s=2,x=4,s=3,x=6,5", *options).json
    assert [row["size"] for row in rows] == [[4, 2], [6, 3], [5, 5]]
    assert pc.Code.load("gross").on({"y": 6, "x": 12}).k == 12
    assert "y has none" in cli("info", "toric", "--size", "x=4").err
    assert "known: x, y" in cli("info", "toric", "--size", "l=4,m=6").err


@pytest.mark.parametrize("rate", ["0,01", "0,5%", "1,5%", "0.01,0,02", "2,5e-3", "0,01:0,05:0,01"])
def test_a_decimal_comma_is_refused(cli, rate):
    for command in ("sample", "toric"), ("export", "toric", "--stim", "never.stim"):
        assert "decimal comma" in cli(*command, "--size", 4, "--p", rate).err


@pytest.mark.parametrize("rates", ["0,0.01", "1e-3,2e-3", "1%,2%", "0, 1"])
def test_two_rates_are_not_taken_for_one(cli, rates):
    options = "--decoder", "corner", "--size", 4, "--shots", 1, "--json"
    assert len(cli("sample", "toric", "--p", rates, *options).json) == 2


def test_numbers_and_names_in_other_forms(tmp_path):
    assert pc.sample("toric", "corner", size=4, p=0.1, shots=1e3).shots == 1000
    with pytest.raises(pc.PolycodesError, match="whole number"):
        pc.sample("toric", "corner", size=4, p=0.1, shots=10.5)
    recipe = 'family = "DIVISION"\n[parameters]\nt0 = "8"\ncounts_itself = "True"\n'
    (tmp_path / "division.toml").write_text(recipe)
    expected = pc.compile("toric", "division", t0=8, counts_itself=True).parameters
    assert pc.compile("toric", tmp_path / "division.toml").parameters == expected


def test_a_code_file_in_a_windows_code_page(tmp_path):
    text = 'description = "Gröbner"\nvariables = ["x"]\n[[generators]]\nZ = ["1 + x²"]\n'
    (tmp_path / "code.toml").write_bytes(text.encode("cp1252"))
    with pytest.warns(pc.PolycodesWarning, match="read as Windows-1252"):
        code = pc.Code.load(tmp_path / "code.toml")
    assert (code.description, code) == ("Gröbner", pc.Code.css(z="1 + x^2"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('dimension = 3\n[[generators]]\nZ = ["1 + x"]', "qudit codes are not supported"),
        ('[[gauge]]\nZ = ["1 + x"]', "subsystem codes are not supported"),
        ('[[generators]]\nX = ["1+x"]\n[[generators]]\nZ = ["1+y"]', "subsystem codes are not"),
    ],
)
def test_what_is_not_supported_is_named(cli, tmp_path, text, said):
    (tmp_path / "code.toml").write_text('variables = ["x", "y"]\n' + text)
    assert said in cli("info", tmp_path / "code.toml").err


def test_a_compiled_file_stands_for_its_code_and_decoder(cli, tmp_path):
    pc.compile("toric", "corner", errors="Z").save(path := tmp_path / "compiled.json")
    assert cli("export", path, "--json").json["bits"] == 6
    (row,) = cli("sample", path, "--size", 4, "--p", 0.1, "--shots", 1, "--json").json
    assert (row["decoder"], row["errors"]) == ("corner", "Z")


def test_show_takes_the_usual_size():
    assert "on 12x6" in pc.show("gross", "division", p=0.001, seed=1).html


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("I_6 + x", "not as the identity"),
        ("1 + x*2 + y", "vanishes"),
        ("1 + x + y^2 (2)", "vanishes"),
    ],
)
def test_what_looks_like_other_notation_is_reported(text, warning):
    with pytest.warns(pc.PolycodesWarning, match=warning):
        pc.Polynomial.parse(text)


def test_latex_sums_and_identities():
    assert pc.Polynomial.parse(r"\mathbb{1} \oplus x") == pc.Polynomial.parse("1 + x")


def test_generators_and_grouped_thousands_are_not_misread(cli):
    assert "blocks A and B" in cli("info", "H_X=1+x, H_Z=1+y").err
    assert "thousands" in cli("sample", "toric", "--size", 3, "--p", 0.1, "--shots", "20.000").err
