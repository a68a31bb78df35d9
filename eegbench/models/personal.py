"""A personal correction to the shared weights of a linear model (after Daumé 2007)."""

import numpy as np
import torch
from scipy import optimize
from torch import Tensor

from eegbench.models.base import Pool
from eegbench.tasks.objectives.base import Objective


@torch.no_grad()
def correct(weight: Tensor, bias: Tensor, pool: Pool, c: float, objective: Objective) -> None:
    """Add to (feature, class) weights the D that minimises c loss(x (W + D) + b) + |D|² / 2 on a person's samples."""
    batch = pool.take(np.arange(len(pool)))
    x = batch.x.flatten(1).numpy().astype(np.float64)
    y = batch.y.numpy()
    shared = x @ weight.cpu().numpy() + bias.cpu().numpy()

    def penalised(values: np.ndarray) -> tuple[float, np.ndarray]:
        own = values.reshape(weight.shape)
        loss, gradient = objective.summed_loss(shared + x @ own, y)
        return values @ values / 2 + c * loss, (own + c * x.T @ gradient).ravel()

    found = optimize.minimize(penalised, np.zeros(weight.numel()), jac=True, method="L-BFGS-B").x
    weight += torch.from_numpy(found.astype(np.float32)).view_as(weight).to(weight)
