import json

import numpy as np
import pytest
from known import DATA, parities

import polycodes as pc

PATCH = pc.Code.load("toric").on((9, 8))
SYNDROMES = parities(PATCH.check_matrix(), pc.sample_errors(PATCH, p=0.05, shots=3001, seed=3))


def same(first, second):
    return all(
        np.array_equal(a, b)
        for a, b in zip(vars(first).values(), vars(second).values(), strict=True)
    )


@pytest.fixture(scope="module")
def decoder():
    return pc.compile("toric", "division").on(PATCH)


def test_setting_stragglers_aside_changes_no_result(decoder):
    expected = pc.compile("toric", "division").on(PATCH, backend="numpy").decode_batch(SYNDROMES)
    assert 0 < expected.converged.mean() < 1
    assert set(expected.steps[~expected.converged]) == {decoder.max_steps}
    for workers in (1, 2, 5):
        assert same(decoder.decode_batch(SYNDROMES, workers=workers), expected)


@pytest.mark.parametrize("shots", [0, 1, 63, 64, 65, 513])
def test_any_number_of_shots(decoder, shots):
    expected = decoder.decode_batch(SYNDROMES).corrections[:shots]
    assert np.array_equal(decoder.decode_batch(SYNDROMES[:shots]).corrections, expected)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int64, np.float32, ">u2"])
@pytest.mark.parametrize("order", "CF")
def test_any_dtype_and_memory_order(decoder, dtype, order):
    given = SYNDROMES.astype(dtype, order=order)[::-3]
    assert same(decoder.decode_batch(given), decoder.decode_batch(SYNDROMES[::-3].tolist()))


@pytest.mark.parametrize("backend", ["native", "numpy"])
@pytest.mark.parametrize(("dtype", "value"), [("u1", 2), ("i1", -1), ("i8", 256), ("f8", np.nan)])
def test_a_stray_value_is_named_with_its_place(backend, dtype, value):
    syndromes = np.zeros((2000, 72), dtype)
    syndromes[1500, 71] = value
    with pytest.raises(pc.PolycodesError, match=rf"only 0 and 1, got {value} at \[1500, 71\]"):
        pc.compile("toric", "division").on(PATCH, backend=backend).decode_batch(syndromes)


def test_a_wrong_shape_is_named(decoder):
    with pytest.raises(pc.PolycodesError, match=r"shape \(shots, 72\), got \(3, 73\)"):
        decoder.decode_batch(np.zeros((3, 73)))
    with pytest.raises(pc.PolycodesError, match="generators differ"):
        pc.compile("gross", "division").on(PATCH)


def test_the_step_limit():
    result = pc.compile("toric", "division", max_steps=0).on(PATCH).decode_batch(SYNDROMES)
    assert np.array_equal(result.converged, ~SYNDROMES.any(axis=1))
    assert not result.corrections.any()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"t0": 0}, "t0 must be at least 1"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"prority": [0]}, "did you mean 'priority'"),
        ({"priority": [0, 0]}, r"each of the basis elements \[0, 1\] once"),
        ({"reflect": ["z"]}, "unknown variable in reflect 'z'"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.compile("toric", "division", **parameters)


def test_a_recipe_file(tmp_path):
    path = tmp_path / "slow.toml"
    path.write_text('family = "division"\n[parameters]\nt0 = 9\nreflect = ["y"]\n')
    decoder = pc.compile("toric", path, n=3)
    assert decoder.name == "slow"
    assert decoder.parameters == pc.compile("toric", "division", t0=9, n=3, reflect="y").parameters


def test_a_compiled_file_serves_as_a_recipe(tmp_path):
    path = tmp_path / "haah.json"
    decoder = pc.compile("haah", "division", errors="Z", reflect="z", weights="√3,√2,√7", t0=6)
    decoder.save(path)
    assert pc.Decoder.load(path) == pc.compile("haah", path) == decoder
    assert pc.compile("haah", path, t0=2).parameters == decoder.parameters | {"t0": 2}
    assert (
        pc.compile("haah", path, reflect=[], weights=None).basis
        == pc.compile("haah", "division", errors="Z").basis
    )
    with pytest.raises(pc.PolycodesError, match="compiled for Z errors"):
        pc.compile("haah", path, errors="X")
    with pytest.raises(pc.PolycodesError, match="compiled for the code 'haah'"):
        pc.compile("toric", path)


def test_a_damaged_compiled_file_is_not_run(tmp_path):
    document = json.loads(pc.compile("haah", "division").to_json())
    document["basis"][1]["lift"].pop()
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(pc.PolycodesError, match="lifts do not belong"):
        pc.Decoder.load(tmp_path / "bad.json")


def test_files_of_format_1_still_open():
    stored = pc.Decoder.load(DATA / "format-1" / "compiled.json")
    code = pc.Code.load(DATA / "format-1" / "code.toml")
    assert stored.parameters == pc.compile(code, DATA / "format-1" / "recipe.toml").parameters
    written = json.loads((DATA / "format-1" / "compiled.json").read_text())
    assert json.loads(stored.to_json())["basis"] == written["basis"]
