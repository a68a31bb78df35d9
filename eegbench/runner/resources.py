"""How many folds can run at once: by the devices, the cores and the memory that this job may use."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib
import psutil

WORKER_BYTES = int(1.5 * 2**30)


def count_jobs(jobs: int | str, threads: int, folds: int, trainer: Mapping[str, Any]) -> int:
    """Resolve `auto` to as many as the cores and the memory hold, and the GPUs if those train."""
    import torch

    from eegbench.runner import gpus

    most = cpu_jobs(jobs, threads)
    kind = trainer.get("accelerator") or "auto"
    if isinstance(jobs, str) and (usable := gpus.usable(trainer)):
        most = min(most, gpus.places(usable))
    elif isinstance(jobs, str) and (torch.backends.mps.is_available() if kind == "auto" else kind != "cpu"):
        most = 1
    return max(1, min(most, folds))


def cpu_jobs(jobs: int | str, threads: int = 1) -> int:
    if not isinstance(jobs, str):
        return jobs
    cores = min(joblib.cpu_count(), _slurm_cores() or joblib.cpu_count())
    return max(1, min(cores // threads, _free_memory() // WORKER_BYTES))


def _slurm(name: str) -> int:
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _slurm_cores() -> int:
    return _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE")


def _free_memory() -> int:
    limits = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    megabytes = _slurm("MEM_PER_NODE"), _slurm("MEM_PER_CPU") * (_slurm_cores() or 1)
    return int(min(limits + [each * 2**20 for each in megabytes if each]))
