"""The rivals' training against the same network, layer after layer, under a default Trainer with a DataLoader."""

import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import torch
from pytorch_lightning import LightningModule, Trainer
from torch import Tensor
from torch.utils.data import DataLoader, TensorDataset

from eegbench.models.base import Batch, Model
from eegbench.runner.plan import Plan
from eegbench.training.fold import run_fold
from eegbench.training.process import computing
from eegbench.training.trainer import quiet_lightning
from scripts.bench.measuring import in_turns, planned, row
from tests.literal import eegnet, tsception

_PLAIN_LOSSES = {"eegnet": eegnet.loss, "tsception": tsception.loss}


class Usual(LightningModule):
    def __init__(self, name: str, model: Model) -> None:
        super().__init__()
        self.loss = partial(_PLAIN_LOSSES.get(name, lambda model, batch: model.loss(batch)[0]), model)
        self.weights = torch.nn.ParameterList(model.parameters())

    def training_step(self, batch: list[Tensor], index: int) -> Tensor:
        x, y, *target = batch
        self.log("loss", loss := self.loss(Batch(x, y, Batch(target[0], 0 * y) if target else None)))
        return loss

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters())


def as_usual(name: str, plan: Plan, fold: int = 0) -> None:
    protocol = plan.training
    model = protocol.model.build(protocol.layout)
    samples = protocol.samples(plan.folds[fold])
    x, y, *_ = samples.train.some(len(samples.train))
    target = [samples.target.take(torch.arange(len(x)).numpy() % len(samples.target)).x] if samples.target else []
    loader = DataLoader(TensorDataset(x, y, *target), model.optimisation.batch_size, shuffle=True)
    with quiet_lightning(), redirect_stdout(io.StringIO()), TemporaryDirectory() as logs:
        Trainer(max_epochs=protocol.trainer["max_epochs"], default_root_dir=logs).fit(Usual(name, model), loader)


def rivals(folder: Path) -> Iterator[str]:
    data = ["dataset.n_sessions=1", "split=unsupervised_da", "selection=last", "trainer.max_epochs=2"]
    for name in ("rgnn", "dann", "eegnet", "tsception"):
        words = [*data, f"model={name}", f"output_dir={folder / 'outputs'}"]
        plan = planned(*words)
        with computing(1):
            theirs, ours = in_turns(
                partial(as_usual, name, plan), partial(run_fold, plan.folds[0], plan.training), rounds=3
            )
        yield row(f"`{name}`, a fold of `demo`", f"{theirs / ours:.1f}x ({ours:.2f} against {theirs:.2f} s)")
