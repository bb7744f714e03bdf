"""Turns LLVM IR into machine code."""

import contextlib
import functools
import os
import platform
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from polycodes.caches import cached_bytes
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
# Threads that need one library at the same time would each compile it.
_FIXED_LOCK = fork_safe(threading.Lock())
_HUGE_PAGE = 2**21

_Emitter = Callable[[int], Any]

Passes = Literal["few", "scalar", "vector"]
"""How LLVM optimises: hardly, in full, or in full and with scalar loops made vector ones."""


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

    def __init__(self, code: bytes, target: Target) -> None:
        machine = _machine(target)
        self._engine = llvm.create_mcjit_compiler(_parsed("", machine), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._entries: dict[str, int] = {}

    def entry(self, name: str) -> int:
        """The address of a routine."""
        if name not in self._entries:
            with _LOCK:
                self._entries[name] = int(self._engine.get_function_address(name))
        return self._entries[name]


@functools.lru_cache(maxsize=64)
def linked(code: bytes, target: Target) -> Library:
    """An object file, made ready to run."""
    with _LOCK:
        return Library(code, target)


def load(source: str, target: Target) -> Library:
    """The machine code of a module, from the cache on disk if it is there."""
    code = cached_bytes(lambda: identity(target) + source, lambda: compiled(source, target))
    return linked(code, target)


def fixed_library(passes: Passes = "few") -> Callable[[_Emitter], Callable[[Target], Library]]:
    """For a function that emits a module for a number of lanes, and depends on nothing else.

    It is not even called if the code is on disk.
    """

    def decorate(emit: _Emitter) -> Callable[[Target], Library]:
        @functools.cache
        def made(target: Target) -> Library:
            code = cached_bytes(
                lambda: f"{identity(target)} {emit.__module__} {emit.__name__}",
                lambda: compiled(str(emit(target.lanes)), target, passes),
            )
            return linked(code, target)

        def library(target: Target) -> Library:
            with _FIXED_LOCK:
                return made(target)

        return library

    return decorate


@functools.lru_cache(maxsize=64)
def compiled(source: str, target: Target, passes: Passes = "few") -> bytes:
    """The object file of a module."""

    def compile_it() -> bytes:
        with _LOCK:
            machine = _machine(target)
            return bytes(machine.emit_object(_optimized(source, machine, passes)))

    # LLVM cannot be interrupted, so it is left to finish in a thread of its own.
    pool = ThreadPoolExecutor(1, "polycodes-llvm")
    try:
        with working("compiling the decoder to machine code"):
            return waited_for(pool.submit(compile_it))
    finally:
        pool.shutdown(wait=False)


def assembly(source: str, target: Target) -> str:
    with _LOCK:
        machine = _machine(target)
        return str(machine.emit_assembly(_optimized(source, machine, "few")))


def identity(target: Target) -> str:
    """All that machine code depends on, beside its source."""
    return repr((llvm.llvm_version_info, llvm.get_process_triple(), target))


def _machine(target: Target) -> Any:
    kind = llvm.Target.from_triple(llvm.get_process_triple())
    return kind.create_target_machine(target.cpu, target.features, opt=2, jit=True)


def _parsed(source: str, machine: Any) -> Any:
    module = llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return module


def _optimized(source: str, machine: Any, passes: Passes) -> Any:
    module = _parsed(source, machine)
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = passes == "vector"
    options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    if passes != "few":
        manager = builder.getModulePassManager()
    else:
        # A rule is vector code already, and the full pipeline is slow on its long loop bodies.
        manager = llvm.create_new_module_pass_manager()
        manager.add_sroa_pass()
        manager.add_simplify_cfg_pass()
    manager.run(module, builder)
    return module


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
