"""Augmentations map a training batch to a batch with soft labels, for any model."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import torch
from pydantic import Field, PositiveFloat

from eegbench.core.errors import UserError
from eegbench.core.sources import Extensible
from eegbench.features.layout import Layout
from eegbench.models.base import Batch, Pool


class Augmentation(Extensible):
    """Leaves batches as they are."""

    def check(self, layout: Layout) -> None:
        """Refuse data to which the augmentation cannot apply, with a `UserError`.

        Parameters
        ----------
        layout : Layout
            The shape and meaning of a sample.
        """

    def __call__(self, batch: Batch, pool: Pool, rng: np.random.Generator) -> Batch:
        """Return the batch to train on. One without `subject` and the like keeps the old ones, if it is as long.

        Parameters
        ----------
        batch : Batch
        pool : Pool
            The training samples from which the batch was drawn, and no others.
        rng : numpy.random.Generator
            The only source of chance to use, so that a fold can be repeated and resumed.
        """
        return batch


@dataclass(frozen=True)
class GraphMixup(Augmentation):
    """Mixes each sample and its label with a partner from the same batch (CU-GCN, eq. 16)."""

    psi: PositiveFloat

    def __call__(self, batch: Batch, pool: Pool, rng: np.random.Generator) -> Batch:
        partner = torch.from_numpy(rng.permutation(len(batch.x)))
        beta = torch.from_numpy(rng.beta(self.psi, self.psi, len(batch.x))).to(batch.x.dtype)
        x = torch.lerp(batch.x[partner], batch.x, beta[:, None, None, None])
        larger = torch.where(beta >= 0.5, torch.arange(len(x)), partner)  # whose sample it mostly is
        return Batch(x, torch.lerp(batch.y[partner], batch.y, beta[:, None]), **batch.whose(larger))


@dataclass(frozen=True)
class LabelRecombination(Augmentation):
    """Doubles the batch with samples whose bands come from different samples of one class or rating (CAG-TEN)."""

    signal_parts: Annotated[int, Field(ge=2)]

    def check(self, layout: Layout) -> None:
        if layout.depth < 2:
            raise UserError(
                "augmentation=label_recombination exchanges bands between samples, and with one band there is "
                "nothing to recombine.\nSet augmentation=none, or use more bands."
            )

    def __call__(self, batch: Batch, pool: Pool, rng: np.random.Generator) -> Batch:
        classes = [members for members in pool.alike.values() if len(members) > 1]
        if not classes:
            return batch
        depth = batch.x.shape[-1]
        parts = min(self.signal_parts, depth) if pool.layout.rate else depth
        shares = np.array_split(np.arange(len(batch.x)), min(len(classes), len(batch.x)))
        donors = np.concatenate(
            [
                classes[label][_draw(len(classes[label]), len(share), parts, rng)]
                for label, share in zip(rng.permutation(len(classes)), shares, strict=False)
            ]
        )
        new = torch.empty_like(batch.x)
        for part, places in enumerate(np.array_split(np.arange(depth), parts)):
            donor = pool.take(donors[:, part])
            new[..., places[0] : places[-1] + 1] = donor.x[..., places[0] : places[-1] + 1]
        whose: dict[str, Any] = {name: torch.cat([own, getattr(donor, name)]) for name, own in batch.whose().items()}
        return Batch(torch.cat([batch.x, new]), torch.cat([batch.y, donor.y]), **whose)


def _draw(available: int, samples: int, parts: int, rng: np.random.Generator) -> np.ndarray:
    """Draw (sample, part) donors such that no sample has one donor for all its parts."""
    donors = rng.integers(available, size=(samples, parts))
    while (copies := (donors == donors[:, :1]).all(axis=1)).any():
        donors[copies] = rng.integers(available, size=(copies.sum(), parts))
    return donors


class RandomCrop(Augmentation):
    """Replaces each piece of signal with one of its class or rating that starts at a random moment."""

    def check(self, layout: Layout) -> None:
        if layout.rate is None:
            raise UserError("augmentation=random_crop cuts signals, and this model reads features.\nUse another.")

    def __call__(self, batch: Batch, pool: Pool, rng: np.random.Generator) -> Batch:
        first = np.array([rng.choice(pool.alike[kind]) for kind in pool.objective.kinds(batch.y).tolist()])
        second = pool.following(first)
        depth = batch.x.shape[-1]
        drawn = pool.take(first)
        both = torch.cat([drawn.x, pool.take(second).x], dim=-1)
        starts = rng.integers(depth, size=len(first)) * (second != first)
        x = torch.stack([own[..., at : at + depth] for own, at in zip(both, starts, strict=True)])
        return Batch(x, batch.y, **drawn.whose())
