"""Features and training on one thread, against what a competent user would write."""

import importlib
import io
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch
from pytorch_lightning import LightningModule, Trainer
from scipy import signal
from torch import Tensor, nn
from torch.utils.data import DataLoader, TensorDataset
from torch.utils.flop_counter import FlopCounterMode
from torchmetrics import MeanMetric
from torchmetrics.classification import MulticlassAccuracy

from eegbench.config import compose as config
from eegbench.datasets import deap, seed
from eegbench.datasets.base import BANDS
from eegbench.electrodes.montage import identify
from eegbench.features import spectral
from eegbench.features.cache import CacheReader
from eegbench.models.base import Batch, Layout, Model
from eegbench.models.spec import ModelSpec
from eegbench.runner.settings import network_options
from eegbench.training.fold import run_fold
from eegbench.training.process import computing
from eegbench.training.trainer import quiet_lightning
from scripts.bench.measuring import in_turns, planned, row, simulated


def differential_entropy(_: Path) -> Iterator[str]:
    windows = spectral.cut(np.random.default_rng(0).normal(0, 20, (62, 200 * 235)), 200, 1)

    def by_filters() -> None:
        for channel in windows[:5].reshape(-1, 200):
            for band in BANDS.values():
                filtered = signal.lfilter(*signal.butter(5, band, "bandpass", fs=200), channel)
                np.log2(2 * np.pi * np.e * filtered.var()) / 2

    with computing(1):
        theirs, ours = in_turns(by_filters, lambda: spectral.differential_entropy(windows, 200, BANDS), rounds=9)
    rates = len(windows) / ours, 5 / theirs
    ratio = rates[0] / rates[1]
    yield row("DE", f"{ratio:.0f}x ({rates[0]:,.0f} against {rates[1]:.0f} windows/s)", "500x", ratio >= 500)


class UsualDGCNN(LightningModule):
    """The same network, trained as torcheeg's ClassifierTrainer does: default Adam, and two metrics at every step."""

    def __init__(self) -> None:
        super().__init__()
        self.norm = nn.BatchNorm1d(5)
        self.edges = nn.Parameter(torch.rand(62, 62) / 62)
        self.filters = nn.ModuleList(nn.Linear(5, 32, bias=False) for _ in range(2))
        self.classifier = nn.Sequential(nn.Flatten(), nn.Linear(62 * 32, 64), nn.ReLU(), nn.Linear(64, 3))
        self.mean_loss = MeanMetric()
        self.accuracy = MulticlassAccuracy(3, average="micro")

    def training_step(self, batch: tuple[Tensor, Tensor], index: int) -> Tensor:
        x = self.norm(batch[0].mT).mT
        y = batch[1]
        adjacency = self.edges.relu()
        scale = torch.diag_embed((adjacency.sum(1) + 1e-10).rsqrt())
        logits = self.classifier((self.filters[0](x) - self.filters[1](scale @ adjacency @ scale @ x)).relu())
        loss = nn.functional.cross_entropy(logits, y)
        self.log("loss", self.mean_loss(loss), on_step=True, prog_bar=True, logger=False)
        self.log("accuracy", self.accuracy(logits, y), on_step=True, prog_bar=True, logger=False)
        return loss

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), 1e-3, weight_decay=1e-4)


def dgcnn(folder: Path) -> Iterator[str]:
    epochs = 5
    words = [
        *simulated(folder, "seed"),
        "model=dgcnn",
        "dataset.subjects=1",
        "selection=last",
        f"trainer.max_epochs={epochs}",
    ]
    plan = planned(*words)
    fold = plan.folds[0]
    cache = CacheReader()
    x = torch.from_numpy(np.concatenate([cache.windows(trial) for trial in fold.train]))
    y = torch.tensor([plan.data.layout.classes.index(t.label) for t in fold.train for _ in range(t.windows)])
    samples = TensorDataset((x - x.mean(0)) / x.std(0), y)

    def usual(extras: bool) -> None:
        switches = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), extras)
        with quiet_lightning(), redirect_stdout(io.StringIO()), TemporaryDirectory() as logs:
            trainer = Trainer(max_epochs=epochs, default_root_dir=logs, enable_model_summary=False, **switches)
            trainer.fit(UsualDGCNN(), DataLoader(samples, 32, shuffle=True))

    with computing(1):
        *baselines, ours = in_turns(
            partial(usual, True), partial(usual, False), partial(run_fold, fold, plan.training), rounds=11
        )
    titles = "DGCNN training", "DGCNN, baseline without progress bar, logger and checkpoints"
    for title, theirs, target in zip(titles, baselines, (3, None), strict=True):
        measured = (
            f"{theirs / ours:.1f}x ({epochs * len(x) / ours:,.0f} against {epochs * len(x) / theirs:,.0f} samples/s)"
        )
        yield row(title, measured, f"{target}x" if target else "", target and theirs / ours >= target)


def _paper_size(name: str) -> tuple[Model, Batch]:
    settings = config.settings_of(config.compose([f"model={name}"]))
    if settings.input.seconds:
        layout = Layout(identify(deap.CHANNELS[:37]), ("low", "high"), 1, 512, deap.RATE)
    else:
        layout = Layout(identify(seed.CHANNELS), seed.Seed.classes, settings.input.windows, 5)
    options = settings.general.model
    size = settings.optimisation.batch_size
    model = ModelSpec.load(options["_target_"], network_options(options), settings.optimisation).build(layout)
    x = torch.randn(size, layout.windows, layout.n_rows, layout.depth)
    y = torch.eye(layout.n_classes)[torch.arange(size) % layout.n_classes]
    return model, Batch(x, y, Batch(torch.randn_like(x), y))


def _step(model: Model, loss: Callable[[], Tensor], bfloat16: bool = False) -> Callable[[], None]:
    optimizer = torch.optim.AdamW(model.parameters(), 1e-5, fused=True)

    def step() -> None:
        optimizer.zero_grad()
        with torch.autocast("cpu", enabled=bfloat16):
            value = loss()
        value.backward()
        optimizer.step()

    return step


class TorchLayer(nn.TransformerEncoderLayer):
    """MVGT's layer from torch's own, with dropout on the two residual branches only, as in ours."""

    def __init__(self) -> None:
        super().__init__(64, 2, 64, 0.1, "gelu", batch_first=True, norm_first=True)
        self.self_attn = nn.MultiheadAttention(64, 2, bias=False, batch_first=True)
        self.dropout = nn.Identity()

    def forward(self, h: Tensor, bias: Tensor) -> tuple[Tensor, None]:
        return super().forward(h, bias.repeat(len(h), 1, 1)), None


def mvgt(_: Path) -> Iterator[str]:
    model, batch = _paper_size("mvgt")
    usual, _ = _paper_size("mvgt")
    usual.layers = nn.ModuleList(TorchLayer() for _ in usual.layers)
    steps = [_step(model, lambda: model.loss(batch)[0], half) for half in (False, True)]
    with computing(1):
        theirs, *ours = in_turns(_step(usual, lambda: usual.loss(batch)[0]), *steps, rounds=25, warm_up=2)
    for precision, seconds, target in zip(("float32", "bf16-mixed"), ours, (1.5, 2.2), strict=True):
        measured = f"{theirs / seconds:.2f}x ({1e3 * seconds:.0f} against {1e3 * theirs:.0f} ms a step)"
        yield row(f"MVGT training, {precision}", measured, f"{target}x", theirs / seconds >= target)


def mvgt_rate(_: Path) -> Iterator[str]:
    """The step's matrix products, at the rate that this machine reaches on large ones."""
    model, batch = _paper_size("mvgt")
    step = _step(model, lambda: model.loss(batch)[0])
    large = torch.randn(2048, 2048)
    with FlopCounterMode(display=False) as counter:
        step()
    with computing(1):
        ours, product = in_turns(step, lambda: large @ large, rounds=15, warm_up=2)
    work = counter.get_total_flops() / 1e9
    rate = 2 * len(large) ** 3 / product / 1e9
    measured = f"{ours * rate / work:.1f} times as long ({1e3 * ours:.0f} ms; {work:.1f} GFLOP at {rate:.0f} GFLOP/s)"
    yield row("MVGT's step, against its products alone", measured)


def literal_steps(_: Path) -> Iterator[str]:
    for name, title, target in (("cugcn", "CU-GCN", None), ("cagten", "CAG-TEN", None), ("vbhgnn", "VBH-GNN", 3)):
        model, batch = _paper_size(name)
        literal = importlib.import_module(f"tests.literal.{name}")
        losses = partial(literal.loss, model, batch), lambda model=model, batch=batch: model.loss(batch)[0]
        with computing(1):
            theirs, ours = in_turns(*(_step(model, loss) for loss in losses), rounds=9)
        measured = f"{theirs / ours:.1f}x ({1e3 * ours:.0f} against {1e3 * theirs:.0f} ms)"
        yield row(f"{title} step", measured, f"{target}x" if target else "", target and theirs / ours >= target)
