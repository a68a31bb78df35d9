"""Settings of the process that make training on a CPU faster and repeatable."""

import ctypes
import functools
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from threadpoolctl import threadpool_info, threadpool_limits

_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_SOFT = 1  # omp_pause_soft: the threads start again when they are needed


@functools.cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each step's activations back to the system, only to fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 512 * 2**20)


def end_thread_pools() -> bool:
    """End OpenMP's idle threads, for which a forked process would wait for ever. Return whether that was possible."""
    libraries = [ctypes.CDLL(each["filepath"]) for each in threadpool_info() if each["user_api"] == "openmp"]
    return all(hasattr(each, "omp_pause_resource_all") and not each.omp_pause_resource_all(_SOFT) for each in libraries)


@contextmanager
def computing(threads: int) -> Iterator[None]:
    """Compute on a fixed number of threads, so that sums are rounded alike in every process."""
    _keep_freed_memory()
    before = torch.get_num_threads()
    try:
        with threadpool_limits(threads):
            torch.set_num_threads(threads)
            yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def freeing_cycles() -> Iterator[None]:
    """Free, at the end, the objects that were made meanwhile and only refer to each other.

    A Trainer does so, and holds a fold's data and network. Python's collector counts objects and not bytes, so it would
    let many folds pile up. Freezing spares it the older objects, which would take longer to scan than a small fold.
    """
    gc.collect(1)  # recent garbage, such as the last run's pictures, would count as old after thawing
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()


@contextmanager
def true_float32() -> Iterator[None]:
    """Keep a GPU from multiplying in TF32, as cuDNN does unasked."""
    backends: Any = torch.backends
    kinds = [backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul]
    before = [kind.fp32_precision for kind in kinds]
    try:
        for kind in kinds:
            kind.fp32_precision = "ieee"
        yield
    finally:
        for kind, precision in zip(kinds, before, strict=True):
            kind.fp32_precision = precision
