"""DANN: a domain-adversarial neural network (Ganin et al. 2016), on features."""

from math import prod
from typing import Any

import torch
from pydantic import NonNegativeFloat, PositiveInt
from torch import Tensor, nn

from eegbench.models.adversary import DISCRIMINATOR_RATE, LOW_MOMENTUM, Adversarial, discriminator, domain_loss
from eegbench.models.base import Batch, Layout


class DANN(Adversarial):
    def __init__(
        self, data: Layout, *, hidden: PositiveInt, features: PositiveInt, adversary: NonNegativeFloat
    ) -> None:
        super().__init__(data)
        self.adversary = adversary
        self.extractor = nn.Sequential(
            nn.Flatten(), nn.Linear(prod(data.shape), hidden), nn.ReLU(), nn.Linear(hidden, features), nn.ReLU()
        )
        self.head = nn.Linear(features, data.n_classes)
        self.discriminator = discriminator(features, features)

    def parameter_groups(self) -> list[dict[str, Any]]:
        own = [*self.extractor.parameters(), *self.head.parameters()]
        rate = self.optimisation.lr
        return [
            {"params": own, "betas": LOW_MOMENTUM},
            {"params": list(self.discriminator.parameters()), "betas": LOW_MOMENTUM, "lr": DISCRIMINATOR_RATE * rate},
        ]

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.extractor(x))

    def loss(self, batch: Batch) -> tuple[Tensor, Tensor]:
        if batch.target is None or not self.adversary:
            return super().loss(batch)
        features = self.extractor(torch.cat([batch.x, batch.target.x]))
        logits = self.head(features[: len(batch.x)])
        domain = domain_loss(self.discriminator, features, self.progress(), self.adversary)
        return self.summed(classes=self.criterion(logits, batch.y), domain=domain), logits
