"""Sharing a machine's GPUs among folds, also those of other commands."""

import getpass
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import torch

from eegbench.core.storage import trying_lock

FOLD_BYTES = 2 * 2**30  # with its process's own share of the GPU
MOST_FOLDS = 4  # on one GPU, whose processes take turns


def usable(options: Mapping[str, Any]) -> list[int]:
    """Return the CUDA devices on which the trainer's settings let folds train."""
    if (options.get("accelerator") or "auto") not in ("auto", "gpu", "cuda"):
        return []
    present = list(range(torch.cuda.device_count()))
    named = options.get("devices")
    return [index for index in present if index in named] if isinstance(named, list) else present


def free_bytes(gpu: int) -> int:
    return int(torch.cuda.mem_get_info(gpu)[0])


def places(gpus: list[int]) -> int:
    """Return how many folds they have room for."""
    return sum(min(MOST_FOLDS, free_bytes(gpu) // FOLD_BYTES) for gpu in gpus)


@contextmanager
def least_busy(gpus: list[int]) -> Iterator[int]:
    """Hold a place on the GPU that has the fewest of this user's folds. Of equal ones, take the emptiest."""
    folder = Path(gettempdir(), f"eegbench-gpus-{_user()}")
    folder.mkdir(exist_ok=True)
    by_room = sorted(gpus, key=free_bytes, reverse=True)
    with_room = [gpu for gpu in by_room if free_bytes(gpu) >= FOLD_BYTES] or by_room[:1]
    for place in count():
        for gpu in with_room:
            # Commands that see different GPUs number them differently.
            with trying_lock(folder / f"{torch.cuda.get_device_properties(gpu).uuid}_{place}.lock") as is_free:
                if is_free:
                    yield gpu
                    return


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may have no name for its user
        return "unnamed"
