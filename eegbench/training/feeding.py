"""Batches for a GPU. A copy for each step would make the processor wait for the device, and then the device for it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import torch
from pytorch_lightning import Trainer
from torch import Tensor

from eegbench.models.base import Batch
from eegbench.training.samples import OrderedBatches, Samples, TrainingBatches

_COPY_BYTES = 128 * 2**20  # of batches that are made ahead
_SHARE_OF_FREE_MEMORY = 0.25


def _has_room(device: torch.device, samples: Samples) -> bool:
    """Only CUDA tells its free memory. Other devices get what the processor has room to copy."""
    if device.type != "cuda":
        return samples.is_copied
    return bool(samples.bytes <= _SHARE_OF_FREE_MEMORY * torch.cuda.mem_get_info(device)[0])


def fed(
    trainer: Trainer, train: TrainingBatches, validation: OrderedBatches | None
) -> tuple[Iterable[Batch], Iterable[Batch] | None]:
    """Return what a trainer gets to train and to validate on."""
    device = trainer.strategy.root_device
    if device.type == "cpu":
        return train, validation
    on_device = _TrainingOnDevice(train, device, lambda: int(trainer.num_training_batches))
    return on_device, validation and _ValidationOnDevice(validation, device)


@dataclass
class _ValidationOnDevice:
    batches: OrderedBatches
    device: torch.device

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Batch]:
        return moved(self.batches, self.device)


class _TrainingOnDevice:
    """Serves the same batches, from the device.

    Without augmentation, the fold's windows stay on the device if they fit, and only their numbers are copied.
    Augmented batches are made on the processor. Either way, many batches travel in one copy.
    """

    def __init__(self, batches: TrainingBatches, device: torch.device, steps: Callable[[], int]) -> None:
        """`steps` returns how many of an epoch's batches the trainer takes, since no more may be drawn."""
        self.batches = batches
        self.device = device
        self.steps = steps
        pools = [pool for pool in (batches.samples, batches.target) if pool is not None]
        self.windows = []
        if not batches.is_augmented and all(_has_room(device, pool) for pool in pools):
            self.windows = [pool.windows_on(device) for pool in pools]
        batches.by_number = bool(self.windows)

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Batch]:
        for batch in moved(islice(self.batches, self.steps()), self.device):
            if self.windows:
                target = batch.target and batch.target._replace(x=self.windows[1][batch.target.x])
                batch = batch._replace(x=self.windows[0][batch.x], target=target)
            else:  # a model may change its input in place, and autograd would take that for a change of its targets
                batch = batch._replace(x=batch.x.clone())
            yield batch


def moved(batches: Iterable[Batch], device: torch.device) -> Iterator[Batch]:
    """Yield batches on a device, to which they go in a few large copies."""
    waiting: list[Batch] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += batch.x.nbytes * (2 if batch.target else 1)
        if size >= _COPY_BYTES:
            yield from _together(waiting, device)
            waiting = []
            size = 0
    yield from _together(waiting, device)


def _together(batches: list[Batch], device: torch.device) -> list[Batch]:
    """Make one copy for each type of number."""
    tensors = [tensor for batch in batches for tensor in _tensors(batch)]
    arrived: dict[torch.dtype, Iterator[Tensor]] = {}
    for dtype in {tensor.dtype for tensor in tensors}:
        alike = [tensor.flatten() for tensor in tensors if tensor.dtype == dtype]
        arrived[dtype] = iter(torch.cat(alike).to(device).split(list(map(len, alike))))

    def rebuilt(part: Any) -> Any:
        if isinstance(part, Batch):
            return Batch._make(map(rebuilt, part))
        return None if part is None else next(arrived[part.dtype]).view(part.shape)

    return list(map(rebuilt, batches))


def _tensors(batch: Batch) -> Iterator[Tensor]:
    for part in batch:
        if isinstance(part, Batch):
            yield from _tensors(part)
        elif part is not None:
            yield part
