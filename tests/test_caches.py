"""Machine code on disk, and the notes on work that takes long."""

import logging
import os
import subprocess
import sys
import time

import pytest

import polycodes as pc
from polycodes import caches, limits, progress

# It prints its failures, and how many modules LLVM has compiled.
SAMPLING = """
import polycodes as pc
from polycodes.machine_code import jit
stats = pc.sample("toric", "auto", size=4, p=0.01, noise="circuit", shots=200, seed=1)
print(stats.failures, stats.total_steps, jit.compiled.cache_info().misses)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("POLYCODES_CACHE", str(tmp_path))
    return tmp_path / pc.__version__ / "machine-code"


def in_processes(count):
    command = [sys.executable, "-c", SAMPLING]
    running = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(count)]
    return [list(map(int, each.communicate()[0].split())) for each in running]


@pytest.mark.slow
def test_processes_share_the_code_and_never_run_a_damaged_entry(folder):
    first, second = in_processes(2)
    assert first[:2] == second[:2]
    assert first[2] + second[2] > 0
    assert in_processes(1) == [[*first[:2], 0]]
    entries = sorted(folder.iterdir())
    contents = [entry.read_bytes() for entry in entries]
    damages = [b"", contents[1][:-9], contents[2][:99] + b"?" + contents[2][100:], contents[4]]
    for entry, damaged in zip(entries, damages, strict=False):
        entry.write_bytes(damaged)
    assert in_processes(1) == [[*first[:2], len(damages)]]


def stored(key, contents):
    return caches.cached_bytes(lambda: key, lambda: contents)


def test_the_entries_that_have_lain_unused_go_first(folder, monkeypatch):
    monkeypatch.setattr(limits, "CACHE_BYTES", 1000)
    for number in range(12):
        stored(f"key {number}", bytes(150))
        for entry in folder.iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 10))
        assert stored("key 0", b"new") == bytes(150)
    assert 500 < sum(entry.stat().st_size for entry in folder.iterdir()) <= 1000
    assert (stored("key 11", b"new"), stored("key 1", b"new")) == (bytes(150), b"new")


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="it needs POSIX permissions")
def test_a_folder_that_others_can_write_is_not_used(folder):
    assert stored("key", b"old") == stored("key", b"new") == b"old"
    folder.chmod(0o777)
    assert stored("key", b"new") == b"new"


def test_long_work_says_what_it_is(monkeypatch, caplog, capsys):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.01)

    def work(activity, is_done):
        with progress.working(activity):
            while not is_done():
                time.sleep(0.01)

    with caplog.at_level(logging.INFO, "polycodes"):
        work("thinking", lambda: caplog.messages)
    assert caplog.messages == ["thinking"]
    monkeypatch.setattr(logging.getLogger("polycodes"), "propagate", False)
    monkeypatch.setattr(logging.getLogger("polycodes"), "handlers", [])
    said = []
    work("pondering", lambda: said.append(capsys.readouterr().err) or "\n" in "".join(said))
    assert "".join(said) == "polycodes: pondering ...\n"
