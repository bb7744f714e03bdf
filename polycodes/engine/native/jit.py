"""Turns LLVM IR into machine code."""

import contextlib
import functools
import os
import platform
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from polycodes.engine.native import object_cache
from polycodes.errors import unknown
from polycodes.progress import working
from polycodes.waiting import fork_safe, waited_for

# Levels of the x86-64 psABI, each with its widest vector and the features that mark it.
_LEVELS = {
    "x86-64": (128, ()),
    "x86-64-v2": (128, ("sse4.2", "popcnt")),
    "x86-64-v3": (256, ("avx2", "bmi2", "fma")),
    "x86-64-v4": (512, ("avx512f", "avx512bw", "avx512dq", "avx512vl")),
}
# llvmlite also takes a lock of its own to free a library, which any thread may do at any time.
# A fork takes the locks in the reverse of this order, as a compilation does.
with contextlib.suppress(AttributeError):
    fork_safe(llvm.ffi.lib._lock._lock)
_LOCK = fork_safe(threading.Lock())
_HUGE_PAGE = 2**21


@dataclass(frozen=True)
class Target:
    """An instruction set, and the number of shots that one of its vectors holds."""

    cpu: str
    features: str
    lanes: int


def host_target() -> Target:
    """This machine's instruction set, or the lesser one that POLYCODES_CPU names."""
    return _target(os.environ.get("POLYCODES_CPU", ""))


@functools.cache
def _target(requested: str) -> Target:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:
        features = llvm.FeatureMap()
    choices = {"generic": 128}
    if platform.machine().lower() in ("x86_64", "amd64"):
        choices |= {
            level: lanes
            for level, (lanes, needs) in _LEVELS.items()
            if all(map(features.get, needs))
        }
    if not requested:
        return Target(llvm.get_host_cpu_name(), features.flatten(), max(choices.values()))
    if requested not in choices:
        raise unknown("POLYCODES_CPU for this machine", requested, choices)
    return Target(requested, "", choices[requested])


class Library:
    """The machine code of one module. Its routines are valid for as long as it lives."""

    def __init__(self, source: str, target: Target, vectorize: bool) -> None:
        self._source, self._vectorize = source, vectorize
        self._machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            target.cpu, target.features, opt=2, jit=True
        )
        key = repr((llvm.llvm_version_info, self._machine.triple, target, vectorize)) + source
        code = object_cache.cached(key, lambda: self._machine.emit_object(self._optimized()))
        self._engine = llvm.create_mcjit_compiler(self._parsed(""), self._machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._entries: dict[str, int] = {}

    def entry(self, name: str) -> int:
        """The address of a routine."""
        if name not in self._entries:
            with _LOCK:
                self._entries[name] = int(self._engine.get_function_address(name))
        return self._entries[name]

    def assembly(self) -> str:
        with _LOCK:
            return str(self._machine.emit_assembly(self._optimized()))

    def _parsed(self, source: str) -> Any:
        module = llvm.parse_assembly(source)
        module.triple = self._machine.triple
        module.data_layout = str(self._machine.target_data)
        module.verify()
        return module

    def _optimized(self) -> Any:
        module = self._parsed(self._source)
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = False
        builder = llvm.create_pass_builder(self._machine, options)
        if self._vectorize:
            passes = builder.getModulePassManager()
        else:
            # A rule is vector code already, and the full pipeline is slow on its long loop bodies.
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
        passes.run(module, builder)
        return module


@functools.lru_cache(maxsize=64)
def load(source: str, target: Target, *, vectorize: bool = False) -> Library:
    """The compiled form of a module. `vectorize` turns its scalar loops into vector ones."""

    def compiled() -> Library:
        with _LOCK:
            return Library(source, target, vectorize)

    # LLVM cannot be interrupted, so it is left to finish in a thread of its own.
    pool = ThreadPoolExecutor(1, "polycodes-llvm")
    try:
        with working("compiling the decoder to machine code"):
            return waited_for(pool.submit(compiled))
    finally:
        pool.shutdown(wait=False)


def is_compiling() -> bool:
    return bool(_LOCK.locked())


def address(array: NDArray[Any]) -> int:
    """Where an array starts. The caller keeps it alive while native code uses it."""
    return array.ctypes.data


def aligned_zeros(size: int) -> NDArray[np.uint8]:
    """Zero bytes that start on a cache line or, if they are many, on a huge page.

    NumPy asks the system for huge pages from 4 MiB on. They are contiguous, so the state spreads
    evenly over the sets of the cache, where small pages would collide at random.
    """
    alignment = _HUGE_PAGE if size > _HUGE_PAGE // 8 else 64
    spare = np.zeros(size + 2 * alignment, np.uint8)
    start = -address(spare) % alignment
    return spare[start : start + size]


def aligned_copy(array: NDArray[Any]) -> NDArray[Any]:
    copy = aligned_zeros(array.nbytes).view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy
