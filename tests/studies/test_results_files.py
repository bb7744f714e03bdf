"""Results files say what made them, and survive sinter's tools and other writers."""

import errno
import os
import shutil
import sys
import types
from pathlib import Path

import pytest
import sinter
from sinter._command._main_combine import main_combine

import polycodes as pc
from polycodes.studies.store import open_store

POINT = {"sizes": [4], "ps": [0.08]}


def totals(results):
    return [(r.stats.shots, r.stats.failures) for r in results]


@pytest.fixture
def combine(capsys):
    def run(path, *options):
        capsys.readouterr()
        main_combine(command_line_args=[*options, str(path)])
        path.write_text(capsys.readouterr().out)

    return run


def test_labels_show_what_differs(cli, tmp_path):
    common = (
        "--decoder",
        "division",
        "--size",
        "4,6",
        "--p",
        0.05,
        "--shots",
        100,
        "-o",
        tmp_path / "r.csv",
    )
    cli("sample", "1+x, 1+y", *common)
    cli("sample", "1+x, 1+y", "--set", "t0=8", *common)
    labels = [fit.label for fit in pc.fit_thresholds(tmp_path / "r.csv")]
    assert labels == [f"division, two-block, X errors, t0={t0}" for t0 in (4, 8)]
    cli("sample", "1+x, 1+x*y", *common)
    assert "X(1+x, 1+x*y)" in pc.fit_thresholds(tmp_path / "r.csv")[-1].label


def test_a_row_is_enough_to_make_its_decoder_again(tmp_path):
    pc.sweep(
        "toric",
        pc.compile("toric", "division", reflect="x"),
        shots=1,
        out=tmp_path / "r.csv",
        **POINT,
    )
    metadata = pc.read_results(tmp_path / "r.csv")[0].metadata
    assert metadata["generators"] == "X(1+x^-1, 1+y^-1); Z(1+y, 1+x)"
    again = pc.compile("toric", metadata["family"], **metadata["parameters"])
    assert again == pc.compile("toric", "division", reflect="x")


def test_a_long_sweep_survives_sinter_combine(tmp_path, monkeypatch, combine):
    path = tmp_path / "long.csv"
    monkeypatch.setattr("polycodes.studies.task._LARGEST_BATCH", 512)
    pc.sweep("toric", "corner", shots=512, seed=99, out=path, **POINT)
    (before,) = pc.sweep("toric", "corner", shots=512 * 400, seed=5, out=path, **POINT)
    assert path.read_text().count("\n") == 401
    combine(path)
    # However many batches there were, one row has a few counts for each seed.
    assert len(sinter.read_stats_from_csv_files(path)[0].custom_counts) == 6
    (resumed,) = pc.sweep("toric", "corner", shots=512 * 401, out=path, **POINT)
    assert resumed.drawn[-1] == (5, 512 * 399, 512 * 400)
    assert resumed.stats.failures > before.stats.failures


def test_stripped_counts_are_fitted_and_never_drawn_again(tmp_path, combine):
    path = tmp_path / "stripped.csv"
    options = {"sizes": [8, 16], "ps": [0.05, 0.06, 0.07, 0.08], "seed": 1}
    (expected,) = pc.fit_thresholds(pc.sweep("toric", "corner", shots=6000, out=path, **options))
    combine(path, "--strip_custom_counts")
    (found,) = pc.fit_thresholds(path)
    assert found.threshold == pytest.approx(expected.threshold)
    assert "Decoding time" not in [axes.get_title() for axes in pc.plot_thresholds(found).axes]
    resumed = pc.sweep("toric", "corner", shots=7000, out=path, **options)
    assert totals(resumed) == totals(pc.sweep("toric", "corner", shots=7000, **options))


def test_sinter_reads_an_old_file_that_has_been_resumed(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "format-1" / "results.csv", tmp_path)
    pc.sweep("toric", "corner", sizes=[6, 8], ps=[0.05], shots=1536, out=path)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(path)] == [1536, 1536]
    assert len(pc.fit_thresholds(path)) == 1


def test_shots_that_are_stored_twice_count_once(tmp_path, combine):
    path = tmp_path / "twice.csv"
    expected = totals(pc.sweep("toric", "corner", shots=3000, seed=1, out=path, **POINT))
    once = path.read_text()
    combine(path)
    for text in once + once, once + path.read_text():
        path.write_text(text)
        with pytest.warns(pc.PolycodesWarning, match="count once"):
            assert totals(pc.read_results(path)) == expected
    path.write_text(once + once.partition("\n")[2])
    combine(path)
    with pytest.raises(pc.PolycodesError, match="two copies of a run combined"):
        pc.read_results(path)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no flock")
def test_a_file_system_without_locks(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.warns(pc.PolycodesWarning, match="cannot be locked"):
        pc.sweep("toric", "corner", shots=10, out=tmp_path / "r.csv", **POINT)
    assert pc.read_results(tmp_path / "r.csv")[0].stats.shots == 10


def test_on_windows_the_lock_keeps_no_reader_out(tmp_path, monkeypatch):
    path, locked = tmp_path / "r.csv", []
    pc.sweep("toric", "corner", shots=10, out=path, **POINT)
    msvcrt = types.SimpleNamespace(
        LK_NBLCK=2, locking=lambda fd, mode, size: locked.append(os.lseek(fd, 0, os.SEEK_CUR))
    )
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr("polycodes.studies.store.sys", types.SimpleNamespace(platform="win32"))
    with open_store(path) as store:
        assert store.last_seed is not None
    assert locked[0] > pc.limits.RESULTS_BYTES


@pytest.mark.parametrize(
    "command",
    [
        "show toric --decoder corner --size 4 --p 0.1 -o",
        "compile toric --decoder corner -o",
        "tune toric --decoder corner --seconds 1 -o",
        "export toric --decoder corner --size 4 --verilog",
        "export toric --size 4 --p 0.1 --stim",
    ],
)
def test_no_output_replaces_results(cli, tmp_path, command):
    path = tmp_path / "results.dat"
    pc.sweep("toric", "corner", shots=10, out=path, **POINT)
    before = path.read_bytes()
    assert "holds stored results" in cli(*command.split(), path).err
    with pytest.raises(pc.PolycodesError, match="holds stored results"):
        pc.picture("toric").save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("device", ["/dev/null", "/dev/full"])
def test_results_need_an_ordinary_file(cli, device):
    if not Path(device).exists():
        pytest.skip("there is no such device")
    outcome = cli("sample", "toric", "--decoder", "corner", "--size", 4, "--p", 0.1, "-o", device)
    assert (outcome.status, "ordinary file" in outcome.err) == (2, True)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
def test_a_write_that_fails_halfway_loses_only_its_batch(tmp_path):
    import resource

    path, options = tmp_path / "full.csv", {"shots": 4096, "seed": 1, **POINT}
    expected, limit = (
        totals(pc.sweep("toric", "corner", **options)),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limit[1]))
    try:
        with pytest.raises(pc.PolycodesError, match="cannot write"):
            pc.sweep("toric", "corner", out=path, **options)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    with pytest.warns(pc.PolycodesWarning, match="cut off"):
        assert totals(pc.sweep("toric", "corner", out=path, **options)) == expected
