"""Two ways to do work in several processes. Both yield results as they come, and end their workers when closed."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import joblib
import psutil
from joblib.externals.loky.process_executor import TerminatedWorkerError

from eegbench.core.errors import TrainingError

T = TypeVar("T")
R = TypeVar("R")
_KILLED = (
    "a worker was killed, most likely for lack of memory.\nFinished folds are kept: repeat the command with fewer jobs."
)
_PARENTS_SIGNALS = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")
_inherited: list[Callable[[], Any]] = []  # in a forked worker: each task, ready to be done


def can_fork() -> bool:
    return sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1


def forked(
    work: Callable[[T], R], tasks: Sequence[T], jobs: int, *, started: Callable[[], None], impatient: bool
) -> Generator[R]:
    """The workers are copies of this process, so they import nothing, and neither work nor tasks are pickled.

    `started` may start threads. If `impatient`, closing kills the workers in the middle of their tasks. That is safe
    only with small results, since the pool would wait for the rest of one that is half sent.
    """
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(jobs, context, initializer=_inherit, initargs=(os.getpid(), work, tasks))
    futures = set()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
            futures = {pool.submit(_do, index) for index in range(len(tasks))}
        started()
        for future in as_completed(futures):
            yield future.result()
    except BrokenProcessPool:
        raise TrainingError(_KILLED) from None
    finally:
        if impatient and not all(future.done() for future in futures):
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
        pool.shutdown(cancel_futures=True)


def _inherit(parent: int, work: Callable[[Any], Any], tasks: Sequence[Any]) -> None:
    gc.freeze()  # collecting would touch, and so copy, all the memory that it shares with the parent
    _inherited[:] = [partial(work, task) for task in tasks]
    _start(parent, tuple(sys.path), "")


def _do(index: int) -> Any:
    return _inherited[index]()


def spawned(work: Callable[[T], R], tasks: Sequence[T], jobs: int, threads: int, code: str) -> Generator[R]:
    """The workers are new processes. They are kept for the next run of a sweep, unless the code has changed."""
    arguments = (os.getpid(), tuple(sys.path), code)
    with joblib.parallel_config("loky", inner_max_num_threads=threads, initializer=_start, initargs=arguments):
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(work)(task) for task in tasks)
        try:
            for result in results:  # noqa: UP028, so that closing happens below, without joblib's warning
                yield result
        except TerminatedWorkerError:
            raise TrainingError(_KILLED) from None
        finally:
            with warnings.catch_warnings(action="ignore"):
                results.close()


def _start(parent: int, path: tuple[str, ...], code: str) -> None:
    """Leave Ctrl-C and a cluster's signals to the parent, and end with it even if it is killed."""
    sys.path[:] = path
    for name in _PARENTS_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
