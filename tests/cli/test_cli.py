import json
import subprocess
import sys

import pytest

import polycodes as pc


def test_list(cli):
    listed = cli("list", "--json").json
    assert "haah" in [code["name"] for code in listed["codes"]]
    assert all(entry["description"] for entry in listed["codes"] + listed["recipes"])
    assert "division" in cli("list").out


@pytest.mark.parametrize("code", ["gross", "x^3+y+y^2, y³+x+x²"])
def test_info(cli, code):
    facts = cli("info", code, "--size", "12x6", "--json").json
    assert (facts["n"], facts["k"], facts["topological"]) == (144, 12, True)


def test_compile_shows_the_basis_and_its_costs(cli):
    out = cli("compile", "haah", "--decoder", "division").out
    for expected in ["g0 = z + y + x + 1", "applies X to qubit 1", "sqrt(3) - sqrt(2)", "range"]:
        assert expected in out
    assert out.split("bits per cell")[1].split()[0] == "10"


def test_compile_saves_what_it_prints_and_sample_runs_it(cli, tmp_path):
    path = tmp_path / "toric.json"
    options = "--errors", "Z", "--reflect", "x", "--weights", "sqrt(3),sqrt(2)", "--set", "t0=6"
    printed = cli("compile", "toric", "--decoder", "division", *options, "-o", path, "--json").json
    assert printed == json.loads(path.read_text())
    common = "sample", "toric", "--size", 8, "--p", 0.05, "--seed", 1, "--json", "--decoder"
    assert cli(*common, path).json == cli(*common, "division", *options).json


def test_sample_gives_the_counts_that_python_does(cli):
    arguments = (
        "--size",
        "4:6:2,(0,6)(3,3),5x4",
        "--p",
        "1%:0.03:1e-2",
        "--shots",
        "1e3",
        "--seed",
        4,
    )
    rows = cli("sample", "toric", *arguments, "--json").json
    assert [row["size"] for row in rows[::3]] == [[4, 4], [6, 6], [[0, 6], [3, 3]], [5, 4]]
    assert [row["p"] for row in rows[:3]] == [0.01, 0.02, 0.03]
    for row in rows:
        stats = pc.sample("toric", size=row["size"], p=row["p"], shots=1000, seed=4)
        assert row["failures"] == stats.failures
    assert len(cli("sample", "toric", *arguments).out.splitlines()) == 5 + len(rows)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info torric", "did you mean 'toric'"),
        ("info toric --size 100000", "past the limit"),
        ("info x^999999999,y", "exponent"),
        ("info x,y,z", "two polynomials"),
        ("compile toric --decoder divison", "did you mean 'division'"),
        ("compile toric --set t0", "NAME=VALUE"),
        ("compile toric --set errors=Z", "unknown parameter 'errors'"),
        ("compile toric -o /no/such/folder/out.json", "cannot write"),
        ("sample toric --size 4,0 --p 0.1", "at least 1"),
        ("sample toric --size 4 --p 0.1,5", "probability"),
        ("sample toric --size 4 --p 0.1,,0.2", "empty item"),
        ("sample toric --size 4 --p 0:1:1e-9", "at most 1000 values"),
        ("sample toric --size 4 --p 0.1 --shots 1e999999", "cannot read"),
        ("sample toric --size 4", "--p"),
    ],
)
def test_a_mistake_exits_with_2_before_any_output(cli, command, message):
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_name_is_printed_as_text(cli, tmp_path):
    path = tmp_path / "odd.toml"
    path.write_text('name = "[red]a\\u001b[2J"\nvariables = "x"\n[[generators]]\nZ = "1+x"')
    assert "[red]a [2J" in cli("info", path).out


def test_slow_libraries_are_not_imported_at_the_start():
    script = "import sys, polycodes.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"galois", "llvmlite", "matplotlib", "networkx", "scipy", "sympy"} & set(loaded)


@pytest.mark.parametrize(
    "words",
    [
        "compile mine.toml -o mine.toml",
        "tune mine.toml -o ./mine.toml",
        "show mine.toml -o mine.toml",
        "export toric --size 4 --verilog mine.toml --testbench mine.toml",
    ],
)
def test_no_output_replaces_an_input_or_another_output(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    text = 'variables = ["x"]\n[[generators]]\nZ = ["1 + x"]\n'
    (tmp_path / "mine.toml").write_text(text)
    outcome = cli(*words.split())
    assert (outcome.status, "already used" in outcome.err) == (2, True)
    assert (tmp_path / "mine.toml").read_text() == text
