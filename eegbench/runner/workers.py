"""Running folds, in this process or in several. Each fold stores itself, so none is lost with the parent."""

import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import psutil
import torch
from filelock import FileLock, Timeout
from joblib.externals.loky.process_executor import TerminatedWorkerError

from eegbench.errors import TrainingError
from eegbench.results.fold_result import WEIGHTS
from eegbench.runner.progress import Gauge
from eegbench.splits import Fold
from eegbench.storage import Store
from eegbench.training.fold import Protocol, run_fold
from eegbench.training.process import computing

WORKER_BYTES = int(1.5 * 2**30)


@dataclass(frozen=True)
class Task:
    fold: Fold
    protocol: Protocol
    store: Store
    key: str
    replace: bool
    threads: int
    gauge: Gauge


@dataclass(frozen=True)
class Outcome:
    number: int
    error: str | None = None
    details: str = ""


def _gpus(protocol: Protocol) -> int:
    free_choice = (
        protocol.trainer.get("accelerator") in ("auto", "gpu", "cuda") and protocol.trainer.get("devices") == 1
    )
    return torch.cuda.device_count() if free_choice else 0


def count_jobs(jobs: int | str, threads: int, folds: int, protocol: Protocol) -> int:
    """Resolve `auto` to one worker for each GPU, or to as many as the cores and the memory hold."""
    if isinstance(jobs, str):
        jobs = min(_gpus(protocol) or joblib.cpu_count() // threads, _free_memory() // WORKER_BYTES)
    return max(1, min(jobs, folds))


def _free_memory() -> int:
    limits = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20 or limits[0])
    return int(min(limits))


def run_tasks(tasks: Sequence[Task], jobs: int, code: str) -> Generator[Outcome]:
    """Yield outcomes as folds finish. Closing the generator ends the workers."""
    if jobs == 1:
        yield from map(_work, tasks)
        return
    # Workers are kept for the next run of a sweep unless these arguments change, as they do with the code.
    arguments = (os.getpid(), tuple(sys.path), code)
    with joblib.parallel_config("loky", inner_max_num_threads=tasks[0].threads, initializer=_start, initargs=arguments):
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        outcomes = parallel(joblib.delayed(_work)(task) for task in tasks)
        try:
            for outcome in outcomes:  # noqa: UP028, so that closing happens below, without joblib's warning
                yield outcome
        except TerminatedWorkerError:
            raise TrainingError(
                "a worker was killed, most likely for lack of memory.\n"
                "Finished folds are kept: repeat the command with fewer jobs."
            ) from None
        finally:
            with warnings.catch_warnings(action="ignore"):
                outcomes.close()


def _start(parent: int, path: tuple[str, ...], code: str) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    sys.path[:] = path
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(task: Task) -> Outcome:
    try:
        with computing(task.threads), _device(task) as protocol:
            result, weights = run_fold(task.fold, protocol, task.gauge.set)
    except TrainingError as error:
        return Outcome(task.fold.number, str(error))
    except Exception as error:  # a fault in one fold must not cost the others
        return Outcome(task.fold.number, f"{type(error).__name__}: {error}", traceback.format_exc())
    with task.store.writing(task.key, replace=task.replace) as folder:
        result.save(folder)
        (folder / WEIGHTS).write_bytes(weights)
    return Outcome(task.fold.number)


@contextmanager
def _device(task: Task) -> Iterator[Protocol]:
    """Hold a GPU that no other worker of this run holds, if there are several."""
    protocol, gpus = task.protocol, _gpus(task.protocol)
    if gpus < 2:
        yield protocol
        return
    with ExitStack() as held:
        chosen = task.fold.number % gpus
        for index in range(gpus):
            with suppress(Timeout):
                held.enter_context(FileLock(task.gauge.file.with_name(f"gpu{index}.lock"), timeout=0))
                chosen = index
                break
        yield replace(protocol, trainer=protocol.trainer | {"devices": [chosen]})
