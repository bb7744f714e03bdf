"""Programs written against a release keep working, and what it stored keeps its meaning."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released

import polycodes as pc

RELEASES = sorted((Path(__file__).parent / "data").glob("release-*"))
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def read(release, name):
    return json.loads((release / f"{name}.json").read_text())


def accepts_the_old_calls(old, new):
    """The old parameters keep their names, places and defaults, and new ones are optional."""
    required = [[name, kind] for name, kind, default in old if default is None]
    new = [[name, kind, None if [name, kind] in required else d] for name, kind, d in new]
    positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(positional)] == positional
        and all(parameter in new for parameter in old)
        and all(default is not None or kind in VARIADIC for _, kind, default in added)
    )


@pytest.mark.parametrize(
    ("change", "is_accepted"),
    [
        (lambda a, b=1, *, c=2, d=3: None, True),
        (lambda a=0, b=1, *, c=2: None, True),
        (lambda a, b, *, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
        (lambda a, d=3, b=1, *, c=2: None, False),
        (lambda a, b=0, *, c=2: None, False),
        (lambda a, b=1: None, False),
    ],
)
def test_a_change_of_signature_is_noticed(change, is_accepted):
    old = released.signature(lambda a, b=1, *, c=2: None)
    assert accepts_the_old_calls(old, released.signature(change)) == is_accepted


@every_release
def test_names_and_signatures(release):
    today = released.names()
    for name, signature in read(release, "names").items():
        assert name in today
        assert signature is None or accepts_the_old_calls(signature, today[name]), name


@every_release
def test_flags(release):
    today = released.flags()
    for command, flags in read(release, "flags").items():
        assert flags.keys() <= today[command].keys()
        assert all(old in ("required", today[command][flag]) for flag, old in flags.items())
        assert "required" not in [today[command][flag] for flag in today[command].keys() - flags]


def every_case(kind):
    cases = [
        pytest.param(
            release,
            case,
            id=f"{release.name}/{Path(case['file']).stem}",
            # Later records repeat the cases of the first, and add decoders that are slow to build.
            marks=[pytest.mark.slow] * (release != RELEASES[0] and kind in ("decoders", "told")),
        )
        for release in RELEASES
        for case in read(release, "behaviour").get(kind, [])
    ]
    return pytest.mark.parametrize(("release", "case"), cases)


@every_case("decoders")
def test_saved_decoders_decode_as_they_did(release, case):
    saved = pc.Decoder.load(release / case["file"])
    assert released.behaviour(saved, case["size"]) == case["behaviour"]
    assert released.identity(saved, case["size"]) == case["strong_id"]
    # Only the choices of `auto` may change from one release to the next.
    if saved.name.startswith("auto"):
        return
    fresh = pc.compile(saved.code, saved.name, errors=saved.errors)
    if saved.errors == "XZ" and saved.code.has_boundaries and saved.basis is not None:
        # In release 0.2, X defects could drift along a Z boundary, so a single error could fail.
        assert fresh.parameters == {**saved.parameters, "own_boundaries": True}
    else:
        assert fresh == saved


@every_release
def test_a_program_gives_the_same_outcomes(release):
    records = np.load(release / "records.npz")["records"]
    assert released.program_outcomes(records) == read(release, "behaviour")["program"]


@every_case("told")
def test_saved_decoders_of_noise_and_circuits_decode_as_they_did(release, case):
    saved = pc.Decoder.load(release / case["file"])
    events = np.load(release / "records.npz")[case["events"]]
    assert released.decoded(saved, case["size"], events) == case["corrections"]
    if not case["noise"]:
        return
    drawn = released.noisy_shots(saved.code, case["size"], case["noise"])
    if case["noise"].get("noise") not in ("circuit", "si1000"):
        assert np.array_equal(drawn, events)
        return
    # Release 0.2 drew a circuit's shots from a list of its own, and so ignored edits of the model.
    # They now come from the model's faults: other shots for a seed, of the same distribution.
    counts = [each.sum(axis=(1, 2)) for each in (drawn, events)]
    error = np.sqrt(sum(each.var() / len(each) for each in counts))
    assert abs(counts[0].mean() - counts[1].mean()) < 4 * error


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_a_line_gives_the_same_outcomes(release):
    records = np.load(release / "records.npz")["line"]
    outcomes = released.program_outcomes(records, release / "line.toml")
    assert outcomes == read(release, "behaviour")["line"]


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_stored_sweeps_resume(release, tmp_path):
    out = shutil.copy(release / "sweeps.csv", tmp_path)
    stored = [result.strong_id for result in pc.read_results(out)]
    with pytest.warns(pc.PolycodesWarning, match="began with a decoder that was not told"):
        assert [result.strong_id for result in released.sweeps(out, 1024)] == stored
    assert [result.stats.shots for result in pc.read_results(out)] == [1024] * len(stored)
