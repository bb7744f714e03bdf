"""Input that could be misread in silence, or be refused for the wrong reason."""

import os

import galois
import pytest
import sympy

import polycodes as pc
from polycodes.tuning.cache import cached

x, y = sympy.symbols("x y")


@pytest.mark.parametrize(
    "source",
    ["1+2x+y", "1 + 2*x", "1 - 4xy", "x + 2", "10 x + 1", "(1+1)x + y", "y(1 + 2x)", 1 + 2 * x + y],
)
def test_a_term_that_vanishes_is_reported_once(source):
    with pytest.warns(pc.PolycodesWarning, match="term vanishes") as caught:
        pc.Polynomial.parse(source)
    assert len(caught) == 1


@pytest.mark.parametrize("source", ["0", "0*x + 1", "3x + 1", "(1 + x)^2", "x^2", 0])
def test_other_terms_are_not(source):
    pc.Polynomial.parse(source)


def test_the_command_line_warns_of_a_term_that_vanishes(cli):
    assert "term vanishes" in cli("info", "1+2x+y, 1+x").err


@pytest.mark.parametrize(
    "make",
    [
        lambda: sympy.Poly(1 + 2 * x + y, modulus=3),
        lambda: sympy.Poly(1 + x, modulus=4),
        lambda: sympy.Poly(1 + x + y, x, domain=sympy.GF(5)[y]),
        lambda: galois.Poly([1, 2], galois.GF(3, compile="python-calculate")),
        lambda: galois.Poly([1, 1], galois.GF(4, compile="python-calculate")),
        lambda: galois.GF(3, compile="python-calculate")([[1], [2]]),
    ],
)
def test_qudits_are_refused(make):
    source = make()
    for read in pc.Polynomial.parse, pc.Vector.parse, lambda f: pc.Code.two_block(f, "1 + x"):
        with pytest.raises(pc.PolycodesError, match="qudit"):
            read(source)
    with pytest.raises(pc.PolycodesError, match="qudit"):
        pc.Code.from_stabilizer_map(source if hasattr(source, "shape") else [[source], [0]])


def test_polynomials_over_two_elements_are_read():
    assert str(pc.Polynomial.parse(sympy.Poly(1 + 3 * x + y, modulus=2))) == "1 + x + y"
    assert str(pc.Polynomial.parse(galois.Poly([1, 0, 1, 1]))) == "1 + x + x^3"


def test_an_expression_too_long_to_print_is_refused():
    deep = shared = x
    for _ in range(100):
        deep = sympy.Mul(x, sympy.Add(1, deep, evaluate=False), evaluate=False)
        shared = sympy.Add(shared, shared, evaluate=False)
    for source in deep, shared, 10**5000 * x:
        with pytest.raises(pc.LimitError):
            pc.Polynomial.parse(source)


@pytest.mark.parametrize("name", ["new.toml", "new.json"])
@pytest.mark.parametrize(
    ("code", "size"),
    [("toric", "5"), ("gross", "6x6"), ("1+x, 1+y", "(0,12)(6,3)"), ("rotated-surface", "5")],
)
def test_info_saves_the_size(cli, tmp_path, code, size, name):
    shown = cli("info", code, "--size", size, "-o", tmp_path / name, "--json").json
    saved = pc.Code.load(tmp_path / name)
    assert saved.on().lattice == saved.on(size).lattice
    assert saved.on().n == shown["n"]


def test_info_keeps_the_usual_size(cli, tmp_path):
    assert cli("info", "gross", "-o", tmp_path / "new.toml").status == 0
    assert pc.Code.load(tmp_path / "new.toml").usual_size == [12, 6]


@pytest.mark.parametrize(
    ("code", "errors", "recipe", "message"),
    [
        ("toric", "XZ", "toric", "is for another sector (X errors)"),
        ("toric", "XZ", "toric-streaming", "is for another sector"),
        ("haah", "X", "toric", "is for another code"),
        ("toric", "X", "haah-x", "is for another code"),
    ],
)
def test_a_recipe_that_cannot_run_says_what_it_is_for(cli, code, errors, recipe, message):
    found = cli("sample", code, "--errors", errors, "--decoder", recipe, "--size", 4, "--p", 0.01)
    assert found.status == 2
    assert message in found.err
    assert "weights" not in found.err


def test_a_recipe_for_another_sector_runs_if_its_values_are_replaced():
    given = {"check_weights": [1, 2], "priority": [0, 1, 2, 3]}
    with pytest.warns(pc.PolycodesWarning, match="tuned for other"):
        assert pc.compile("toric", "toric", errors="XZ", **given).errors == "XZ"


@pytest.fixture
def homeless(monkeypatch, tmp_path):
    def unknown_user(_):
        raise KeyError

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pytest.importorskip("pwd"), "getpwuid", unknown_user)
    for name in "HOME", "XDG_CACHE_HOME", "POLYCODES_CACHE":
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("homeless")
@pytest.mark.parametrize("folder", [None, "~/x", "~nosuchuser/x", "~nosuchuser"])
def test_without_a_home_folder_there_is_no_cache(monkeypatch, folder):
    if folder:
        monkeypatch.setenv("POLYCODES_CACHE", folder)
    family = pc.compile("toric", "division").recipe.family
    assert cached("key", lambda: family, lambda _: None) is family
    assert not os.listdir()


@pytest.mark.usefixtures("homeless")
@pytest.mark.parametrize("home", ["~", "~nosuchuser"])
@pytest.mark.parametrize(
    "command",
    [
        "info @/a.toml",
        "info toric -o @/a.toml",
        "compile toric --decoder division -o @/a.json",
        "verify @/a.json",
        "sample @/a.stim",
        "sample toric --size 4 --p 0.1 --noise @/a.toml",
        "sample toric --size 4 --p 0.1 --decoder @/a.toml",
        "sample toric --size 4 --p 0.1 --decoder division -o @/a.csv",
        "threshold @/a.csv",
        "threshold toric --plot a.png -o @/a.csv",
        "run @/a.toml",
    ],
)
def test_a_path_in_a_missing_home_folder_is_refused(cli, command, home):
    found = cli(*command.replace("@", home).split())
    assert found.status == 2
    assert f"no home folder {home!r}" in found.err


def test_a_file_may_have_a_name_that_starts_with_a_tilde(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("info", "toric", "-o", "~draft.toml").status == 0
    assert pc.Code.load("~draft.toml") == pc.Code.load("toric")


@pytest.mark.parametrize("name", ["a" * 5000, "a\0b", "loop"], ids=["long", "NUL", "loop"])
def test_a_path_that_the_system_rejects(cli, tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    for arguments in ["info"], ["info", "toric", "-o"], ["threshold"], ["verify"], ["run"]:
        assert cli(*arguments, tmp_path / name / "a.toml").status == 2
