"""How many folds can run at once: by the devices, the cores and the memory that this job may use."""

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import joblib
import psutil

if TYPE_CHECKING:
    from eegbench.training.settings import TrainingSettings

WORKER_BYTES = int(1.5 * 2**30)


def accelerators(protocol: "TrainingSettings") -> int:
    """Return how many GPUs or other accelerators the folds are spread over; 0 on the CPU."""
    import torch

    kind = protocol.trainer.get("accelerator") or "auto"
    devices = protocol.trainer.get("devices")
    if kind in ("auto", "gpu", "cuda") and (gpus := torch.cuda.device_count()):
        return gpus if str(devices) == "1" else 1  # anything else names the one device to use
    return int(torch.backends.mps.is_available() if kind == "auto" else kind != "cpu")


def count_jobs(jobs: int | str, threads: int, folds: int, protocol: "TrainingSettings") -> int:
    """Resolve `auto` to one worker for each GPU, or to as many as the cores and the memory hold."""
    if isinstance(jobs, str) and (gpus := accelerators(protocol)):
        jobs = min(gpus, _free_memory() // WORKER_BYTES)
    return max(1, min(cpu_jobs(jobs, threads), folds))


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
