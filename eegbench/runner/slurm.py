"""Under `resume=false` nothing of an earlier command is used. A requeued SLURM job is still the same command."""

import os
from contextlib import suppress
from pathlib import Path

_MARK = "slurm_job.txt"


def requeued() -> bool:
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def sign(folder: Path) -> None:
    """Mark a fold's folder as the work of this job, or of none."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).write_text(os.environ.get("SLURM_JOB_ID", ""), encoding="utf-8")


def is_this_jobs(folder: Path) -> bool:
    with suppress(OSError):
        return requeued() and (folder / _MARK).read_text(encoding="utf-8") == os.environ.get("SLURM_JOB_ID")
    return False
