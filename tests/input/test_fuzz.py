"""Damaged input gives a result or a `PolycodesError`, and nothing else."""

import contextlib
import json
import random

import mutation
import pytest

import polycodes as pc

pytestmark = pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
TRIES = {"stim": 12, "dem": 20, "sinter": 10, "decoder": 100}


@pytest.mark.parametrize("kind", mutation.KINDS)
def test_damaged_input(kind, tmp_path):
    draws = random.Random(1)
    for _ in range(TRIES.get(kind, 150)):
        text = mutation.damaged(draws.choice(mutation.samples(kind)), draws)
        with contextlib.suppress(pc.PolycodesError):
            mutation.read(kind, text, tmp_path)


def test_a_stored_circuit_of_another_size_is_refused_before_it_is_folded(tmp_path):
    path = mutation.RELEASE / "decoders" / "division.repetition_code-memory.7.json"
    document = json.loads(path.read_text("utf-8"))
    document["faults"]["size"] = [10**6]
    with pytest.raises(pc.PolycodesError, match="their size"):
        mutation.read("decoder", json.dumps(document), tmp_path)


def test_results_with_deep_metadata_are_refused(tmp_path):
    header = "shots,errors,discards,seconds,decoder,strong_id,json_metadata\n"
    with pytest.raises(pc.ParseError, match=r"line 2.*too deeply"):
        mutation.read("csv", header + "1,0,0,1,a,b," + "[" * 500 + "]" * 500 + "\n", tmp_path)


def test_json_under_a_comment_is_not_called_toml(tmp_path):
    (path := tmp_path / "noise.json").write_text('// A chip\n{"gate": 0.01}')
    with pytest.raises(pc.ParseError, match="not valid JSON"):
        pc.NoiseModel.load(path)


@pytest.mark.parametrize("name", ["Code capacity", " code_capacity "])
def test_a_noise_file_may_spell_the_name_otherwise(tmp_path, name):
    (path := tmp_path / "noise.toml").write_text(f'name = "{name}"')
    assert pc.NoiseModel.load(path) == pc.NoiseModel("code-capacity")
