"""Interrupts, forks and pickles. What is stopped here would otherwise run for hours."""

import multiprocessing
import pickle
import re
import signal
import sys
import threading
import time
from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest

import polycodes as pc
from polycodes.engine.batches import Stop
from polycodes.engine.machine import Cancelled
from polycodes.engine.native.machine import NativeMachine
from polycodes.interop import baselines
from polycodes.interop.child_process import ChildProcess
from polycodes.machine_code import jit
from polycodes.waiting import waited_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals or fork")


def interrupt(work, when=lambda: time.sleep(0.5)):
    """Runs `work` in the main thread, and presses Ctrl-C once `when` returns."""
    main, handler = (
        threading.main_thread().ident,
        signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    presser = threading.Thread(target=lambda: (when(), signal.pthread_kill(main, signal.SIGINT)))
    presser.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        presser.join()
        signal.signal(signal.SIGINT, handler)


def test_a_stream_that_is_interrupted_within_a_round_says_so(monkeypatch):
    real, calls = NativeMachine.prepared, []

    def prepared(machine, *arguments):
        def call():
            if calls:
                raise KeyboardInterrupt
            calls.append(real(machine, *arguments)())

        return real(machine, *arguments) if len(arguments[0]) == 1 else call

    with monkeypatch.context() as patched:
        patched.setattr(NativeMachine, "prepared", prepared)
        stream = pc.compile("toric", "corner-streaming").on(4).stream(2048)
    events = np.zeros((2048, 16), np.uint8)
    with pytest.raises(KeyboardInterrupt):
        stream.push(events)
    for call in lambda: stream.push(events), stream.finish, stream.corrections:
        with pytest.raises(pc.PolycodesError, match="stream is broken"):
            call()


@posix
def test_an_endless_cleanout_stops():
    stream = pc.compile("toric", "corner-streaming", max_steps=2**30).on(64).stream(1)
    stream.push(np.arange(64 * 64)[np.newaxis] == 0)
    interrupt(stream.finish)
    with pytest.raises(pc.PolycodesError, match="stream is broken"):
        stream.corrections()


@posix
def test_bp_osd_stops_within_a_shot_in_every_thread(monkeypatch):
    import ldpc

    decoded, started = [], threading.Event()

    class Slow:
        def __init__(self, matrix, **_):
            self.width = matrix.shape[1]

        def decode(self, _):
            started.set()
            decoded.append(time.sleep(0.2))
            return np.zeros(self.width, np.uint8)

    monkeypatch.setattr(ldpc, "BpOsdDecoder", Slow)
    interrupt(
        lambda: pc.sweep("toric", "bposd", sizes=[4], ps=[0.1], shots=10**6, workers=4),
        started.wait,
    )
    assert len(decoded) < 20


@posix
@pytest.mark.slow
def test_a_cluster_stops_and_warns():
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    # These messages never grow, so far defects never meet, and a batch runs to its step limit.
    endless = pc.compile("toric", "corner", q=2**29, max_steps=2**30)
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):

        def until_busy():
            while not any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()):
                time.sleep(0.05)

        interrupt(
            lambda: pc.sweep("toric", endless, sizes=[64], ps=[0.2], shots=10**4, client=client),
            until_busy,
        )
        assert client.submit(abs, -1).result(timeout=60) == 1
        with pytest.warns(pc.PolycodesWarning, match="k = 0"):
            pc.sweep("color-666", "division", sizes=[4], ps=[0.1], shots=10, client=client)


def test_every_wait_has_a_time_limit(monkeypatch):
    """On Windows, only such a wait notices Ctrl-C."""
    future, limits = Future(), []

    class Watched(threading.Event):
        def wait(self, timeout=None):
            limits.append(timeout)
            if len(limits) == 3:
                future.set_result(7)
            return super().wait(0)

    monkeypatch.setattr("polycodes.waiting.threading", SimpleNamespace(Event=Watched))
    assert waited_for(future) == 7
    assert all(limit <= 0.5 for limit in limits)
    failed = Future()
    failed.set_exception(TimeoutError("the worker's own"))
    with pytest.raises(TimeoutError, match="own"):
        waited_for(failed)


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_a_decoder_on_a_patch_pickles(backend):
    decoder = pc.compile("surface", "corner").on(5, backend=backend)
    syndromes = (
        pc.sample_errors(decoder.patch, p=0.1, shots=50, seed=1)
        @ decoder.patch.check_matrix().T
        % 2
    )
    again = pickle.loads(pickle.dumps(decoder))
    assert np.array_equal(*(each.decode_batch(syndromes).corrections for each in (decoder, again)))


@posix
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("doing", ["compiling", "freeing a library"])
def test_forking_while_another_thread_is_in_llvm(monkeypatch, doing):
    is_inside, real = threading.Event(), jit.Library.__init__

    def linger():
        is_inside.set()
        time.sleep(0.3)

    def sample(q):
        pc.sample("toric", pc.compile("toric", "corner-async", q=q), size=4, p=0.1, shots=10)

    def free():
        with jit.llvm.ffi.lib._lock:
            linger()

    monkeypatch.setattr(jit.Library, "__init__", lambda *arguments: linger() or real(*arguments))
    thread = threading.Thread(target=(lambda: sample(37)) if doing == "compiling" else free)
    thread.start()
    is_inside.wait()
    child = multiprocessing.get_context("fork").Process(target=sample, args=[71])
    child.start()
    child.join(60)
    child.kill()
    thread.join()
    assert child.exitcode == 0


def _stuck():
    return lambda seconds, stop: re.match("(a+)+b", "a" * seconds) or seconds


def test_a_child_process_is_killed_in_the_middle_of_a_call_and_starts_again():
    child, stop = ChildProcess(_stuck), Stop()
    assert child(1, stop) == 1
    threading.Timer(0.2, stop.set).start()
    with pytest.raises(Cancelled):
        child(99, stop)
    assert child(2, Stop()) == 2


def test_bp_osd_counts_alike_in_a_child_process(monkeypatch):
    def failures():
        return pc.sample("toric", "bposd", size=6, p=0.1, shots=200, seed=1).failures

    here = failures()
    monkeypatch.setattr(baselines, "_MOST_FAULTS_IN_PROCESS", 0)
    assert failures() == here > 0
