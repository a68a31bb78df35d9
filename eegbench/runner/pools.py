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
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

import joblib
import psutil
from joblib.externals.loky.process_executor import TerminatedWorkerError

from eegbench.errors import TrainingError

T = TypeVar("T")
R = TypeVar("R")
_KILLED = (
    "a worker was killed, most likely for lack of memory.\nFinished folds are kept: repeat the command with fewer jobs."
)
_PARENTS_SIGNALS = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")


def can_fork() -> bool:
    return sys.platform == "linux" and hasattr(os, "fork") and threading.active_count() == 1


def forked(work: Callable[[T], R], tasks: Sequence[T], jobs: int, started: Callable[[], None]) -> Generator[R]:
    """The workers are copies of this process, and so need import nothing. `started` may start threads."""
    context = multiprocessing.get_context("fork")
    parent = os.getpid()
    taken = context.Value("i", 0)

    def take() -> int:
        """Workers help themselves, so that none waits while the parent records a result."""
        with taken.get_lock():
            taken.value += 1
            return int(taken.value) - 1

    def serve(pipe: Any) -> None:
        gc.freeze()  # collecting would touch, and so copy, all the memory that it shares with the parent
        _start(parent, tuple(sys.path), "")
        while (index := take()) < len(tasks):
            try:
                pipe.send((work(tasks[index]), None))
            except (OSError, MemoryError) as error:
                pipe.send((None, error))
        pipe.send(None)

    workers = []
    busy = set()
    try:
        for _ in range(jobs):
            ours, theirs = context.Pipe(duplex=False)
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
                process = context.Process(target=serve, args=(theirs,))
                process.start()
            workers.append((process, ours))
            theirs.close()
            busy.add(ours)
        started()
        while busy:
            pipe: Any = wait(busy)[0]
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                raise TrainingError(_KILLED) from None
            if message is None:
                busy.remove(pipe)
                continue
            result, error = message
            if error:
                raise error
            yield result
    finally:
        for process, _ in workers:
            process.kill()
        for process, ours in workers:
            process.join()
            ours.close()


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
