"""A user's own model: the cost of wrapping it, and how fast a loaded model answers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import mne
import numpy as np
from torch import Tensor, nn

import eegbench
from eegbench.models.base import Layout, Model
from scripts.bench.measuring import command, in_turns, row

CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
RATE = 250


def small_net(layout: Layout) -> nn.Module:
    """So small that any cost of the wrapper shows."""
    return nn.Sequential(nn.Flatten(), nn.Linear(layout.n_rows * layout.depth, 32), nn.ReLU(), nn.Linear(32, 2))


class SmallNet(Model):
    def __init__(self, data: Layout) -> None:
        super().__init__(data)
        self.layers = small_net(data)

    def forward(self, x: Tensor) -> Tensor:
        return self.layers(x)


def _run(folder: Path, *words: str, **settings: object) -> eegbench.Run:
    signals = np.random.default_rng(0).normal(0, 10, (20, len(CHANNELS), 30 * RATE))
    table = {"subject": np.arange(20) // 2, "label": ["calm", "tense"] * 10}
    data = eegbench.from_arrays(signals, table, rate=RATE, channels=CHANNELS)
    return eegbench.run("jobs=1", "pictures=false", *words, dataset=data, output_dir=folder, quiet=True, **settings)


def wrapping(folder: Path) -> Iterator[str]:
    words = "folds=0", "trainer.max_epochs=100", "resume=false"
    wrapped, own = in_turns(*(partial(_run, folder, *words, model=model) for model in (small_net, SmallNet)), rounds=7)
    measured = f"{wrapped / own:.2f} times its time ({wrapped:.1f} s)"
    yield row("A wrapped network, against the same as a subclass", measured, "1.1", wrapped <= 1.1 * own)


def answering(folder: Path) -> Iterator[str]:
    for name in ("linear", "riemann"):
        for split in ("all", "loso"):
            run = _run(folder, model=name, split=split)
            sample = np.random.default_rng(1).normal(0, 10, (len(CHANNELS), round(run.inputs.sample_seconds * RATE)))
            raw = mne.io.RawArray(sample * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
            raw.save(file := folder / "sample_raw.fif", overwrite=True, verbose="error")
            tasks = partial(eegbench.predict, run.folder, file), partial(eegbench.load_model(run).predict, sample)
            from_the_folder, loaded = in_turns(*tasks, rounds=50)
            measured = f"{loaded / from_the_folder:.2f} of its time ({1000 * loaded:.1f} ms)"
            work = f"One sample for a loaded `{name}` with `split={split}`, against `predict` on its file"
            yield row(work, measured, "0.1", loaded <= from_the_folder / 10)
        (as_a_command,) = in_turns(partial(command, "predict", str(run.folder), str(file)), rounds=2)
        measured = f"{loaded / as_a_command:.4f} of its time ({as_a_command:.1f} s)"
        yield row("The same, against the command `eegbench predict`", measured, "0.1", loaded <= as_a_command / 10)
