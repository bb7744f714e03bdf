"""`iterations` of min-sum and of the division, and `rounds` as their former name."""

import csv
import dataclasses
import json
import pickle

import pytest

import polycodes as pc
from polycodes.studies.axes import selected
from polycodes.studies.grouping import families

RECIPES = ["toric", "toric-streaming", "auto", "auto-streaming"]


@pytest.mark.parametrize("recipe", RECIPES)
def test_both_names_give_one_decoder(recipe):
    decoder = pc.compile("toric", recipe, iterations=3)
    assert decoder.parameters["iterations"] == 3
    for given in {"rounds": 3}, {"Rounds": 3}, {"rounds": 3, "iterations": 3}:
        assert pc.compile("toric", recipe, **given) == decoder
    with pytest.raises(pc.PolycodesError, match="rounds=4 and iterations=3"):
        pc.compile("toric", recipe, rounds=4, iterations=3)


def test_the_parameters_list_one_name_and_answer_to_both():
    decoder = pc.compile("toric", "toric", rounds=7)
    for values in decoder.parameters, pickle.loads(pickle.dumps(decoder.parameters)):
        assert (values["rounds"], values.get("rounds"), "rounds" in values) == (7, 7, True)
        assert "rounds" not in [*values, *json.loads(json.dumps(values))]
    assert "rounds" not in json.loads(decoder.to_json())["recipe"]["parameters"]
    assert "rounds" not in pc.compile("toric", "division").parameters


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_copy_of_all_parameters_may_be_changed_under_either_name(recipe):
    new = pc.compile("toric", recipe).parameters
    old = {"rounds" if name == "iterations" else name: value for name, value in new.items()}
    for changed in {**new, "rounds": 10}, {**old, "iterations": 10}:
        assert pc.compile("toric", recipe, **changed).parameters["iterations"] == 10


@pytest.mark.parametrize("family", ["auto", "filtered-division"])
@pytest.mark.parametrize("noise", ["code-capacity", "circuit"])
@pytest.mark.parametrize(("stored", "given"), [("rounds", "iterations"), ("iterations", "rounds")])
def test_an_override_beats_a_recipe_under_the_other_name(tmp_path, family, noise, stored, given):
    (path := tmp_path / "own.toml").write_text(f'family = "{family}"\n[parameters]\n{stored} = 5\n')
    assert pc.compile("toric", path, noise=noise).parameters["iterations"] == 5
    assert pc.compile("toric", path, noise=noise, **{given: 9}).parameters["iterations"] == 9


def test_a_family_may_have_rounds_of_its_own():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Repeated(pc.Family):
        rounds: int = pc.parameter(1)
        iterations: int = pc.parameter(2)

        def rule(self, problem):
            first, second = problem.defects
            return problem.rule(*[pc.Phase(problem.flipped([first & second]))] * self.rounds)

    decoder = pc.compile("ising-2d", Repeated, rounds=3, iterations=4)
    assert decoder.parameters == {"max_steps": None, "rounds": 3, "iterations": 4}


def test_older_rows_add_up_and_group_with_new_ones(tmp_path):
    def swept(name, iterations, seed):
        decoder = pc.compile("toric", "toric", iterations=iterations)
        pc.sweep("toric", decoder, sizes=[4], ps=[0.05], shots=8, seed=seed, out=tmp_path / name)
        return (tmp_path / name).read_text()

    old = swept("a.csv", 2, 1).replace('""iterations""', '""rounds""')
    new = [swept(*each).split("\n", 1)[1] for each in [("b.csv", 2, 2), ("c.csv", 3, 1)]]
    assert all("iterations" in next(csv.reader([rows]))[6] for rows in map(str.strip, new))
    (tmp_path / "all.csv").write_text("".join([old, *new]))
    results = pc.read_results(tmp_path / "all.csv")
    assert [(r.metadata["parameters"]["rounds"], r.stats.shots) for r in results] == [
        (2, 16),
        (3, 8),
    ]
    labels = [curves.label for curves in families(results, None, None, None)]
    assert [label.rpartition("iterations=")[2].strip(")") for label in labels] == ["2", "3"]
    for key in "parameters.rounds", "parameters.iterations":
        assert selected(results, {key: [2, 3]}) == results
        assert len(families(results, None, None, [key])) == 2


def test_the_division_keeps_the_former_names(cli):
    report = pc.verify(pc.compile("toric", "division"), largest_box=3)
    box, formulas = report.boxes[-1], report.bound.formulas()
    assert (box.rounds, box.rounds_bound) == (box.iterations, report.bound.iterations(3))
    assert report.bound.rounds(3) == box.iterations_bound
    assert formulas["rounds"] == formulas["iterations"]
    printed = json.loads(cli("verify", "toric", "--largest-box", 3, "--json").out)
    assert {"rounds", "rounds_bound", "iterations", "iterations_bound"} <= set(printed["boxes"][0])
    assert {"rounds", "iterations"} <= set(printed["bound"])
