"""`audit.importance`: the test loss that a channel or a band costs when it is shuffled across the test samples."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor

from eegbench.features.layout import Layout
from eegbench.features.recipe import Bands
from eegbench.models.base import Model
from eegbench.training.samples import EVALUATION_BATCH, Samples

# Fewer samples than that are shuffled several times.
_SAMPLES = 512
_MOST_SHUFFLES = 4
Exchange = Callable[[Tensor, Tensor], Tensor]  # gives samples one part of their donors


@torch.no_grad()
def importance(model: Model, test: Samples, bands: Bands, seed: int) -> list[tuple[str, str, float]]:
    """Return (channel, band, rise of the loss). Every part meets the same shuffles."""
    x, y, *_ = test.some(_SAMPLES).to(model.device)
    rng = np.random.default_rng(seed)
    shuffles = [torch.from_numpy(rng.permutation(len(x))) for _ in range(min(_MOST_SHUFFLES, _SAMPLES // len(x)))]

    def loss(exchange: Exchange, donors: Tensor) -> float:
        batches = torch.arange(len(x)).split(EVALUATION_BATCH)
        return model.objective.loss(
            torch.cat([model(exchange(x[each], x[donors[each]])) for each in batches]), y
        ).item()

    intact = loss(lambda own, _: own, shuffles[0])
    return [
        (channel, band, float(np.mean([loss(exchange, donors) for donors in shuffles])) - intact)
        for channel, band, exchange in _parts(test.layout, bands)
    ]


def _parts(layout: Layout, bands: Bands) -> Iterator[tuple[str, str, Exchange]]:
    # A tangent vector has a row for each pair of channels, and a channel is in all rows of its pairs.
    first, second = np.triu_indices(layout.n_rows) if layout.ridge else [np.arange(layout.n_rows)] * 2
    for index, row in enumerate(layout.rows):
        yield row.name, "all", partial(_where, ((first == index) | (second == index))[:, None])
    eeg = np.array([row.modality == "eeg" for row in layout.rows])[:, None]
    for index, (name, (low, high)) in enumerate(bands.items()):
        if layout.rate is None:
            yield "all", name, partial(_where, np.arange(layout.depth) == index)
        else:
            hertz = np.fft.rfftfreq(layout.depth, 1 / layout.rate)
            if (mask := eeg & (hertz >= low) & (hertz < high)).any():
                yield "all", name, partial(_frequencies, mask)


def _where(mask: np.ndarray, own: Tensor, donors: Tensor) -> Tensor:
    return torch.where(torch.from_numpy(mask).to(own.device), donors, own)


def _frequencies(mask: np.ndarray, own: Tensor, donors: Tensor) -> Tensor:
    return torch.fft.irfft(_where(mask, torch.fft.rfft(own), torch.fft.rfft(donors)), own.shape[-1])
