import csv
import dataclasses
import io
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import sinter
from scipy.stats import chisquare

import polycodes as pc
from polycodes.studies.store import open_store

SMALL = {"sizes": [6, 10], "ps": [0.04, 0.07], "seed": 3}


def counts(results):
    return [(r.strong_id, r.stats.shots, r.stats.failures, r.stats.total_steps) for r in results]


@pytest.fixture
def path(tmp_path):
    """A finished sweep."""
    pc.sweep("toric", "corner", shots=3000, out=tmp_path / "stats.csv", **SMALL)
    return tmp_path / "stats.csv"


def test_a_sweep_gives_the_counts_of_sample_and_sinter_reads_them(path):
    ours, theirs = pc.read_results(path), sinter.read_stats_from_csv_files(path)
    assert [(s.shots, s.errors) for s in theirs] == [(3000, r.stats.failures) for r in ours]
    for result in ours:
        stats = pc.sample(
            "toric",
            "corner",
            size=result.metadata["size"],
            p=result.metadata["p"],
            shots=3000,
            seed=3,
        )
        assert result.stats == dataclasses.replace(stats, failed_shots=())


def test_sinter_combines_and_plots(path, tmp_path):
    def run(*arguments):
        script = "from sinter._command._main import main; main()"
        return subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)])

    (tmp_path / "combined.csv").write_bytes(run("combine", path))
    run(
        "plot",
        "--in",
        path,
        "--x_func",
        "m.p",
        "--group_func",
        "m.L",
        "--out",
        tmp_path / "plot.png",
    )
    assert (tmp_path / "plot.png").stat().st_size > 1000
    resumed = pc.sweep("toric", "corner", shots=5000, out=tmp_path / "combined.csv", **SMALL)
    assert counts(resumed) == counts(pc.sweep("toric", "corner", shots=5000, **SMALL))


def test_resuming_adds_only_what_is_missing(path):
    before = path.read_bytes()
    pc.sweep("toric", "corner", shots=3000, out=path, **SMALL)
    assert path.read_bytes() == before
    resumed = pc.sweep("toric", "corner", shots=9000, out=path, **SMALL | {"seed": None})
    assert counts(resumed) == counts(pc.sweep("toric", "corner", shots=9000, **SMALL))
    mixed = pc.sweep("toric", "corner", shots=9100, out=path, **SMALL | {"seed": 4})
    assert [result.drawn[-1] for result in mixed] == [(4, 0, 100)] * 4


def test_stopping_at_failures_does_not_depend_on_threads_or_pauses(path):
    options = {"shots": 10**12, "max_failures": 2000, **SMALL}
    alone = pc.sweep("toric", "corner", workers=1, **options)
    assert all(2000 <= result.stats.failures < 3200 for result in alone)
    assert counts(pc.sweep("toric", "corner", workers=4, out=path, **options)) == counts(alone)


def test_a_changed_code_or_recipe_never_merges(path):
    disguised = pc.Code.two_block("1+x", "1+y", name="toric")
    pc.sweep(disguised, "corner", shots=10, out=path, **SMALL)
    pc.sweep("toric", pc.compile("toric", "corner", q=5), shots=10, out=path, **SMALL)
    pc.sweep(
        "toric",
        "corner",
        shots=10,
        out=path,
        bias=np.float32(2),
        **SMALL | {"sizes": np.array([6, 10])},
    )
    assert [result.stats.shots for result in pc.read_results(path)] == [3000] * 4 + [10] * 12
    assert len({found.label for found in pc.fit_thresholds(path)}) == 4


@pytest.mark.filterwarnings("ignore::polycodes.PolycodesWarning")
def test_a_file_cut_at_any_byte_resumes_to_the_same_counts(tmp_path):
    path, options = tmp_path / "cut.csv", {"sizes": [4], "ps": [0.1], "shots": 1024, "seed": 1}
    decoder = pc.compile("toric", "corner")
    expected = counts(pc.sweep("toric", decoder, out=path, **options))
    whole = path.read_bytes()
    for length in [*range(0, 90, 7), *range(len(whole) - 340, len(whole))]:
        path.write_bytes(whole[:length])
        pc.sweep("toric", decoder, out=path, **options)
        assert counts(pc.read_results(path)) == expected


def saved_again(text, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(csv.reader(io.StringIO(text)))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("change", "can_add"),
    [
        (lambda text: saved_again(text).encode("utf-8-sig"), True),
        (lambda text: saved_again(text, quoting=csv.QUOTE_ALL).rstrip().encode(), True),
        (lambda text: (text.replace("\n", ",,\n") + ",,,,,,,,,\n").encode(), True),
        (lambda text: saved_again(text, delimiter=";").replace(";0.0", ";0,0").encode(), False),
        (lambda text: saved_again(text, delimiter="\t").encode("utf-16"), False),
    ],
)
def test_a_file_that_a_spreadsheet_saved(path, change, can_add):
    expected = counts(pc.read_results(path))
    path.write_bytes(changed := change(path.read_text()))
    assert counts(pc.read_results(path)) == expected
    if can_add:
        pc.sweep("toric", "corner", shots=3001, out=path, **SMALL)
        assert {result.stats.shots for result in pc.read_results(path)} == {3001}
    else:
        with pytest.raises(pc.PolycodesError, match="read, but not added to"):
            pc.sweep("toric", "corner", shots=3001, out=path, **SMALL)
        assert path.read_bytes() == changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace("\n512,", "\n5.12E+02,", 1),
            "line 2: shots must be a whole number",
        ),
        (lambda text: text.replace("\n512,", "\n500,", 1), "claims 500 shots"),
        (lambda text: text.replace(":0.04", ":0.05", 1), "describe different points"),
        (lambda text: "my notes\n", "not a file of results"),
    ],
)
def test_a_spoilt_file_is_refused_and_left_alone(path, change, message):
    path.write_text(changed := change(path.read_text()))
    with pytest.raises(pc.PolycodesError, match=message):
        pc.sweep("toric", "corner", shots=5000, out=path, **SMALL)
    assert path.read_text() == changed


def test_a_second_writer_is_refused(path):
    with open_store(path), pytest.raises(pc.PolycodesError, match="another sweep"):
        pc.sweep("toric", "corner", shots=5000, out=path, **SMALL)


def test_a_name_never_becomes_a_formula(tmp_path):
    (tmp_path / "r.toml").write_text('name = "=1+1"\nfamily = "corner"')
    pc.sweep("toric", tmp_path / "r.toml", shots=1, out=tmp_path / "s.csv", **SMALL)
    assert ",=" not in (tmp_path / "s.csv").read_text()
    assert pc.read_results(tmp_path / "s.csv")[0].decoder == "=1+1"


LONG = {"sizes": [12, 24], "ps": [0.05, 0.06], "shots": 150_000}


def wait_for_rows(path, rows):
    for _ in range(6000):
        if path.exists() and path.read_bytes().count(b"\n") > rows:
            return
        time.sleep(0.01)
    pytest.fail("the sweep never wrote its rows")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path, name):
    path = tmp_path / "killed.csv"
    command = "-m polycodes sample toric --decoder corner --size 12,24 --p 0.05,0.06 --seed 9"
    with subprocess.Popen(
        [sys.executable, *command.split(), "--shots", "150000", "--out", path],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for_rows(path, 25)
        process.send_signal(getattr(signal, name))
    assert process.returncode
    assert sum(result.stats.shots for result in pc.read_results(path)) < 600_000
    assert counts(pc.sweep("toric", "corner", out=path, **LONG)) == counts(
        pc.sweep("toric", "corner", seed=9, **LONG)
    )


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(tmp_path, cli, monkeypatch):
    import psutil
    from distributed import Client, LocalCluster

    # As on a distant cluster, fetching a result takes longer than one wait.
    monkeypatch.setattr("polycodes.waiting._POLL_SECONDS", 0.0005)
    path, expected = tmp_path / "cluster.csv", counts(pc.sweep("toric", "corner", seed=9, **LONG))
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victim, killed_at = psutil.Process(cluster.workers[0].pid), []

        def kill():
            wait_for_rows(path, 10)
            victim.kill()
            killed_at.append(path.read_bytes().count(b"\n"))

        killer = threading.Thread(target=kill)
        killer.start()
        assert (
            counts(pc.sweep("toric", "corner", seed=9, out=path, client=client, **LONG)) == expected
        )
        killer.join()
        assert killed_at[0] < path.read_bytes().count(b"\n")

        command = "sample", "toric", "--size", 6, "--p", 0.05, "--seed", 1, "--json"
        assert cli(*command, "--scheduler", cluster.scheduler_address).json == cli(*command).json


@pytest.mark.parametrize(("bias", "expected"), [(0.5, [7, 1, 1, 1]), (4, [70, 3, 24, 3])])
def test_biased_noise(bias, expected):
    patch = pc.Code.load("toric").on(9)
    x, z = np.hsplit(pc.sample_errors(patch, p=0.3, shots=5000, seed=1, errors="XZ", bias=bias), 2)
    assert (
        chisquare(
            np.bincount((x + 2 * z).ravel()), x.size * np.divide(expected, sum(expected))
        ).pvalue
        > 1e-4
    )
    assert not pc.sample_errors(patch, p=0.3, shots=50, seed=1, errors="X", bias=float("inf")).any()


def test_stored_results_open_and_resume(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "format-1" / "results.csv", tmp_path)
    (stored,) = pc.read_results(path)
    assert (stored.stats.shots, stored.stats.failures, stored.stats.unconverged) == (1024, 126, 103)
    pc.sweep("toric", "corner", sizes=[6], ps=[0.05], shots=1536, out=path)
    assert [result.stats.shots for result in pc.read_results(path)] == [1536]
