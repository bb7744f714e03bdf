"""`estimate`, against exact sums and direct sampling."""

import dataclasses
import json

import numpy as np
import pytest
import stim
from scipy.stats import binom

import polycodes as pc
from polycodes.studies.rare import conclusion, splitting
from polycodes.studies.rare.estimation import Estimation

MAJORITY = {"code": "repetition", "decoder": "pymatching", "size": 21}


def rotated(distance, p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def overlaps(found, stats):
    low, high = stats.interval(0.999)
    return found.low <= high and low <= found.high


class Planted(pc.Family):
    """`corner`, which also fails wherever three far errors lie in one pattern."""

    name = "planted"

    def rule(self, problem):
        rule = pc.compile("toric", "corner").recipe.family.rule(problem)
        (lit,), (flip, _) = rule.inputs["events"], rule.outputs["corrections"]
        is_met = pc.all_of(lit.at(x, y) & lit.at(x + 1, y) for x, y in [(0, 0), (3, 2), (0, 4)])
        wrong = pc.Phase({flip: flip ^ is_met}, pc.during(0, 1))
        return dataclasses.replace(rule, phases=(wrong, *rule.phases))


def test_each_method_gives_the_tail_of_the_binomial():
    common, rare = pc.estimate(**MAJORITY, ps=[0.25, 0.001], seed=1, span=3)
    (fitted,) = pc.estimate(**MAJORITY, ps=[0.01], seed=1, span=1e9, method="fixed-weights")
    assert [each.method for each in (common, rare, fitted)] == [
        "sampled",
        "chained",
        "extrapolated",
    ]
    for each in common, rare, fitted:
        assert each.low <= binom.sf(10, 21, each.p) * 1.000001
        assert binom.sf(10, 21, each.p) <= each.high
        assert each.is_finished
    assert rare.high < 3 * rare.low
    assert {failure.weight for failure in rare.lightest} == {11}
    assert (rare.stalls, rare.wrong_answers, rare.doubts) == (0, 20, ())


def test_a_small_patch_is_summed_exactly():
    patch, p = pc.Code.load("toric").on(3), 1e-4
    errors = (np.arange(2**18)[:, np.newaxis] >> np.arange(18) & 1).astype(np.uint8)
    decoder = pc.compile("toric", "corner")
    result = decoder.on(patch).decode_batch(errors @ patch.check_matrix().T % 2)
    flipped = ((errors ^ result.corrections) @ patch.observables().T % 2).any(axis=1)
    weights = errors.sum(axis=1, dtype=int)[flipped | ~result.converged]
    (found,) = pc.estimate("toric", decoder, size=3, ps=[p], seed=1)
    assert found.rate == pytest.approx((p**weights * (1 - p) ** (18 - weights)).sum(), rel=1e-4)
    assert found.lightest[0].weight == weights.min()


def test_direct_sampling_takes_the_shots_of_sample():
    (found,) = pc.estimate("toric", "corner", size=6, ps=[0.15], seed=5)
    stats = pc.sample("toric", "corner", size=6, p=0.15, shots=512, seed=5)
    assert found.parts["direct sampling"] == (stats.failure_rate, *stats.interval())


@pytest.mark.parametrize(
    ("code", "decoder", "options"),
    [
        ("surface", "corner", {"size": 7, "p": 0.008}),
        ("toric", "pymatching", {"size": 5, "p": 0.01, "errors": "XZ", "bias": 10}),
        ("repetition", "corner-streaming", {"size": 7, "p": 0.01, "noise": "phenomenological"}),
        (rotated(3, 0.0005), "auto", {}),
        (rotated(3, 0.0005), "pymatching", {"sectors": "coupled"}),
        (rotated(3, 0.0005), "pymatching-correlated", {"sectors": "one"}),
    ],
    ids=["boundaries", "bias", "streaming", "circuit", "one of two sectors", "the whole circuit"],
)
@pytest.mark.slow
def test_splitting_agrees_with_sampling(code, decoder, options):
    stats = pc.sample(code, decoder, **options, shots=400_000, seed=2)
    own = {("ps" if k == "p" else k): [v] if k == "p" else v for k, v in options.items()}
    (found,) = pc.estimate(code, decoder, **own, seed=1, method="splitting")
    assert found.method == "chained"
    assert 10 < stats.failures < 2000
    assert overlaps(found, stats)


@pytest.mark.filterwarnings("ignore:.*(the methods disagree|corrections)")
def test_a_planted_floor_is_found():
    (found,) = pc.estimate("toric", Planted(), size=12, ps=[1e-5], seed=1, span=3)
    assert found.low < 144 * 1e-15 < found.high
    cells = sorted(name.partition("cell ")[2] for name in found.lightest[0].names)
    assert len(set(cells)) == found.lightest[0].weight == 3


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_chains_that_are_wrong_are_caught(monkeypatch, factor):
    run = splitting.Descent.run

    def wrong(*arguments):
        found = run(*arguments)
        scaled = ([factor * each for each in own] for own in (found.rates, found.by_weight))
        return splitting.Profile(found.effort, found.scales, *scaled)

    monkeypatch.setattr(splitting.Descent, "run", wrong)
    with pytest.warns(pc.PolycodesWarning, match="the methods disagree"):
        (found,) = pc.estimate(**MAJORITY, ps=[0.05], seed=1, method="splitting", span=1e8)
    truth, (_, low, high) = binom.sf(10, 21, 0.05), found.parts["splitting"]
    assert not low < truth < high
    assert found.low < truth < found.high


@pytest.mark.filterwarnings("ignore:.* gives ")
def test_a_light_failure_that_the_chains_miss_is_caught(monkeypatch):
    """The chains are shown only failures of 5 faults or more, as if they had missed the rest."""
    taken = splitting.Descent._taken

    def blind(self, sets):
        is_taken, is_slow = taken(self, sets)
        return is_taken & ((sets >= 0).sum(axis=1) > 4), is_slow

    monkeypatch.setattr(splitting.Descent, "_taken", blind)
    monkeypatch.setattr(conclusion, "_disagreements", lambda *_: [])
    with pytest.warns(pc.PolycodesWarning, match="more failures of weight 3"):
        (found,) = pc.estimate(
            "toric", "pymatching", size=6, ps=[1e-4], seed=1, method="splitting", span=1e8
        )
    assert found.parts["splitting"][2] < 1e-12 < 120 * 1e-12 < found.high * 1.1


def test_a_seed_fixes_the_result_however_the_work_is_cut(tmp_path, monkeypatch):
    options = {"code": "toric", "decoder": "corner", "size": 8, "ps": [0.002], "span": 4}
    whole = pc.estimate(**options, seed=3, workers=1)
    add, count = Estimation.add, iter(range(1000))

    def interrupted(point, *arguments):
        add(point, *arguments)
        if next(count) == 7:
            raise KeyboardInterrupt

    monkeypatch.setattr(Estimation, "add", interrupted)
    path = tmp_path / "rates.json"
    with pytest.raises(KeyboardInterrupt):
        pc.estimate(**options, seed=3, out=path)
    assert 0 < pc.read_estimates(path)[0].decoded < whole[0].decoded
    assert pc.estimate(**options, workers=3, out=path) == whole == pc.read_estimates(path)
    jobs = next(count)
    assert pc.estimate(**options, out=path) == whole
    assert next(count) == jobs + 1
    other = pc.estimate(**options, seed=4, out=path)
    assert other[0].rate != whole[0].rate
    assert pc.read_estimates(path) == whole + other


@pytest.mark.slow
def test_a_cluster_gives_the_same():
    from distributed import Client

    options = {"code": "toric", "decoder": "corner", "size": 8, "ps": [0.002, 0.05], "seed": 3}
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert pc.estimate(**options, client=client) == pc.estimate(**options)


def test_the_time_runs_out_with_an_upper_limit(monkeypatch):
    clock = iter(range(10**9))
    monkeypatch.setattr("polycodes.studies.rare.estimate.time", type("Clock", (), {}))
    monkeypatch.setattr(
        "polycodes.studies.rare.estimate.time.monotonic", lambda: next(clock), raising=False
    )
    with pytest.warns(pc.PolycodesWarning, match="the time ran out"):
        (found,) = pc.estimate(**MAJORITY, ps=[0.001], seed=1, seconds=1)
    assert (found.rate, found.low, found.is_finished) == (0, 0, False)
    assert found.high > 0


def test_no_noise_never_fails():
    (found,) = pc.estimate("toric", "corner", size=4, ps=[0], seed=1)
    assert (found.rate, found.high, found.is_finished) == (0, 0, True)


def test_a_stall_is_told_from_a_wrong_answer_and_can_be_played():
    decoder = pc.compile("toric", "corner", max_steps=1)
    (found,) = pc.estimate("toric", decoder, size=6, ps=[0.001], seed=1)
    assert found.stalls == len(found.lightest) > found.wrong_answers == 0
    options = {"code": "toric", "decoder": decoder, "size": 6, "p": 0.001}
    assert "with defects left" in pc.show(**options, faults=found.lightest[0].faults).html
    assert "in success" in pc.show(**options, faults=[]).html
    for more, message in ({"faults": [72]}, "a fault"), ({"faults": [1], "seed": 1}, "random shot"):
        with pytest.raises(pc.PolycodesError, match=message):
            pc.show(**options, **more)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": 1}, "must exceed 1"),
        ({"seconds": 0}, "seconds"),
        ({"method": "spliting"}, "splitting"),
        ({"ps": [1]}, "certain to occur"),
        ({"ps": []}, "number of error rates"),
        ({"ps": None}, "needs an error rate"),
        ({"labels": {"d": 3}}, "labels are for a circuit"),
    ],
)
def test_options_are_used_or_refused(options, message):
    with pytest.raises(pc.PolycodesError, match=message):
        pc.estimate(**(MAJORITY | {"ps": [0.1]} | options))


def test_a_file_that_is_not_whole_is_left_alone(tmp_path):
    path, options = tmp_path / "rates.json", MAJORITY | {"ps": [0.3], "seed": 1}
    found = pc.estimate(**options, out=path)
    document = json.loads(text := path.read_text())
    path.write_bytes(json.dumps(document, indent=1, sort_keys=True).encode("utf-16"))
    assert pc.read_estimates(path) == found
    document["estimates"][0]["estimate"]["rate"] /= 2
    cases = [(json.dumps(document), "edited"), (text[:-20], "not a file of"), ("{}", "missing")]
    for bad, message in cases:
        path.write_text(bad)
        with pytest.raises(pc.PolycodesError, match=message):
            pc.estimate(**options, out=path)
        assert path.read_text() == bad


def test_the_command(cli, tmp_path):
    out, plot, page = (tmp_path / name for name in ("rates.json", "rates.png", "worst.html"))
    point = "toric", "--decoder", "corner", "--size", "4"
    outcome = cli("estimate", *point, "--p", "0.1%,5%", "-o", out, "--plot", plot, "--show", page)
    assert outcome.status == 0, outcome.err
    found = pc.read_estimates(out)
    assert f"{found[0].rate:.2g}" in outcome.out
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "chosen faults" in page.read_text()
    assert "in success" not in page.read_text()
    (again,) = cli("estimate", *point, "--p", "0.1%", "-o", out, "--json").json
    assert again["rate"] == found[0].rate
    faults = ",".join(map(str, again["lightest"][0]["faults"]))
    assert cli("show", *point, "--p", "0.1%", "--faults", faults, "-o", page).status == 0
    assert "in success" not in page.read_text()
    assert "never replaced" in cli("compile", "toric", "--decoder", "corner", "-o", out).err
    refused = cli("estimate", "gross", "--p", "1%", "--decoder", "pymatching", "--show", page)
    assert "no steps to show" in refused.err


@pytest.mark.slow
def test_tune_lowers_a_floor():
    start = pc.compile("toric", "division", t0=1, growth=12, max_steps=12)
    found = pc.tune("toric", start, size=6, p=0.001, seconds=25, seed=1)
    before, after = found.estimates
    assert after.high < before.low
    assert f"{after.rate:.2g}" in found.summary
    assert found.decoder.parameters != start.parameters
