"""Running folds, in this process or in several. Each fold stores itself, so none is lost with the parent."""

import importlib
import shutil
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from eegbench.core import processes
from eegbench.core.errors import TrainingError, UserError
from eegbench.core.importing import described, use_folder
from eegbench.core.storage import Store, trying_lock
from eegbench.runner import gpus, slurm
from eegbench.runner.progress import Gauge
from eegbench.splits import Fold
from eegbench.training.checkpoints import Checkpointing
from eegbench.training.fold import run_fold
from eegbench.training.fold_result import WEIGHTS
from eegbench.training.process import computing, end_thread_pools, freeing_cycles
from eegbench.training.settings import TrainingSettings

_OUT_OF_MEMORY = (
    "the GPU ran out of memory. Repeat the command with jobs=1, so that folds do not share it. If that is not enough, "
    "lower model.batch_size, or set trainer.precision=bf16-mixed or trainer.accelerator=cpu."
)


@dataclass(frozen=True)
class Task:
    fold: Fold
    settings: TrainingSettings
    store: Store
    key: str
    replace: bool
    threads: int
    gauge: Gauge
    checkpoint_seconds: float | None = None


@dataclass(frozen=True)
class Outcome:
    number: int
    error: str | None = None
    details: str = ""
    resumed: int | None = None  # the epoch after which it went on from a checkpoint
    is_refusal: bool = False  # whether the error is a fault of the model that shows only once it is trained


def run_tasks(
    tasks: Sequence[Task], jobs: int, code: str, started: Callable[[], None] = lambda: None
) -> Generator[Outcome]:
    """Yield outcomes as folds finish. Closing the generator ends the workers. Only `started` may start threads."""
    use_folder(tasks[0].settings.model.folder)
    # Neither OpenMP's threads nor a GPU survive a fork, and Lightning touches a GPU even if it trains on the CPU.
    forkable = jobs > 1 and tasks[0].threads == 1 and not torch.accelerator.is_available() and processes.can_fork()
    if forkable and end_thread_pools():
        _import_what_folds_need(tasks[0].settings)
        with computing(1):
            yield from processes.forked(_work, tasks, jobs, started=started, impatient=True)
        return
    started()
    if jobs == 1:
        yield from map(_work, tasks)
    else:
        yield from processes.spawned(_work, tasks, jobs, tasks[0].threads, code)


def _import_what_folds_need(settings: TrainingSettings) -> None:
    """Once, in place of once for each worker and each run of a sweep."""
    importlib.import_module("torch._dynamo")  # every optimiser does
    if settings.layout.ridge is not None:
        importlib.import_module("pyriemann.geometry.tangentspace")


def _work(task: Task) -> Outcome:
    with freeing_cycles(), _checkpoints(task) as checkpoints:
        outcome = _train(task, Checkpointing(checkpoints, task.checkpoint_seconds, task.gauge.tell))
        if checkpoints and not outcome.error:
            shutil.rmtree(checkpoints, ignore_errors=True)
    return outcome


@contextmanager
def _checkpoints(task: Task) -> Iterator[Path | None]:
    """Hold the fold's folder of checkpoints. If another command is training the same fold, do without."""
    cache = task.store.root.parent
    with trying_lock(cache / "locks" / task.key) as free:
        folder = cache / "checkpoints" / task.key if free else None
        if folder and task.replace:
            if not slurm.is_this_jobs(folder):
                shutil.rmtree(folder, ignore_errors=True)
            slurm.sign(folder)
        yield folder


def _train(task: Task, checkpointing: Checkpointing) -> Outcome:
    try:
        with computing(task.threads), _device(task) as settings:
            result, weights = run_fold(task.fold, settings, task.gauge.set, checkpointing)
    except (TrainingError, UserError) as error:
        return Outcome(task.fold.number, str(error), is_refusal=isinstance(error, UserError))
    except torch.OutOfMemoryError:
        return Outcome(task.fold.number, _OUT_OF_MEMORY, traceback.format_exc())
    except Exception as error:  # a fault in one fold must not cost the others
        return Outcome(task.fold.number, described(error), traceback.format_exc())
    with task.store.writing(task.key, replace=task.replace) as folder:
        result.save(folder)
        (folder / WEIGHTS).write_bytes(weights)
        if task.replace:
            slurm.sign(folder)
    return Outcome(task.fold.number, resumed=checkpointing.resumed[-1] if checkpointing.resumed else None)


@contextmanager
def _device(task: Task) -> Iterator[TrainingSettings]:
    """Hold a place on a GPU, if the fold trains on one."""
    settings = task.settings
    if usable := gpus.usable(settings.trainer):
        with gpus.least_busy(usable) as gpu:
            yield replace(settings, trainer=settings.trainer | {"devices": [gpu]})
    else:
        yield settings
