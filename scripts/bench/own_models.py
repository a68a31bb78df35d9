"""A user's own model: the cost of wrapping it, and how fast a loaded model answers."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from torch import Tensor, nn

import eegbench
from eegbench.models.base import Layout, Model
from scripts.bench.measuring import command, in_turns, released_code, row

CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
RATE = 250
_FOLD = {"all": 0, "loso": None}  # of the release's run, against each of our splits
_RELEASED_PREDICT = """
import json, sys, eegbench
run = eegbench.run(*sys.argv[1:], quiet=True)
for fold in sys.stdin:
    print(len(eegbench.predict(run.folder, "sample_raw.fif", fold=json.loads(fold))), flush=True)
"""


def small_net(layout: Layout) -> nn.Module:
    """So small that any cost of the wrapper shows."""
    return nn.Sequential(nn.Flatten(), nn.Linear(layout.n_rows * layout.depth, 32), nn.ReLU(), nn.Linear(32, 2))


class SmallNet(Model):
    def __init__(self, data: Layout) -> None:
        super().__init__(data)
        self.layers = small_net(data)

    def forward(self, x: Tensor) -> Tensor:
        return self.layers(x)


def _signals() -> np.ndarray:
    return np.random.default_rng(0).normal(0, 10, (20, len(CHANNELS), 30 * RATE))


def _run(folder: Path, *words: str, **settings: object) -> eegbench.Run:
    table = {"subject": np.arange(20) // 2, "label": ["calm", "tense"] * 10}
    data = eegbench.from_arrays(_signals(), table, rate=RATE, channels=CHANNELS)
    return eegbench.run("jobs=1", "pictures=false", *words, dataset=data, output_dir=folder, quiet=True, **settings)


def wrapping(folder: Path) -> Iterator[str]:
    words = "folds=0", "trainer.max_epochs=100", "resume=false"
    wrapped, own = in_turns(*(partial(_run, folder, *words, model=model) for model in (small_net, SmallNet)), rounds=7)
    measured = f"{wrapped / own:.2f} times its time ({wrapped:.1f} s)"
    yield row("A wrapped network, against the same as a subclass", measured, "1.1", wrapped <= 1.1 * own)


def _save(signal: np.ndarray, file: Path) -> None:
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
    raw.save(file, overwrite=True, verbose="error")


def write_study(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["path,subject,label"]
    for number, signal in enumerate(_signals()):
        _save(signal, folder / f"{number}_raw.fif")
        lines.append(f"{number}_raw.fif,{number // 2},{('calm', 'tense')[number % 2]}")
    (folder / "trials.csv").write_text("\n".join(lines))
    return folder / "trials.csv"


def _ask(server: subprocess.Popen[str], fold: int | None) -> None:
    print(json.dumps(fold), file=server.stdin, flush=True)
    if not (server.stdout and server.stdout.readline()):
        raise RuntimeError("release 0.3.0 could not predict")


def answering(folder: Path) -> Iterator[str]:
    """The release has no final model, so one of its folds stands against that."""
    study = folder / "answering"
    data = "dataset=recordings", f"dataset.manifest={write_study(study)}", "jobs=1", "pictures=false"
    environment = os.environ | {"PYTHONPATH": str(released_code(folder))}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    for name in ("linear", "riemann"):
        runs = {split: eegbench.run(*data, model=name, split=split, output_dir=folder, quiet=True) for split in _FOLD}
        sample = np.random.default_rng(1).normal(
            0, 10, (len(CHANNELS), round(runs["all"].inputs.sample_seconds * RATE))
        )
        _save(sample, study / "sample_raw.fif")
        words = [sys.executable, "-c", _RELEASED_PREDICT, *data, f"model={name}"]
        with subprocess.Popen(words, cwd=study, env=environment, text=True, **pipes) as server:
            for split, run in runs.items():
                tasks = partial(_ask, server, _FOLD[split]), partial(eegbench.load_model(run).predict, sample)
                released, loaded = in_turns(*tasks, rounds=200)
                measured = f"{loaded / released:.2f} of its time ({1000 * loaded:.1f} of {1000 * released:.0f} ms)"
                work = f"One sample for a loaded `{name}` with `split={split}`, against 0.3.0's `predict` on its file"
                yield row(work, measured, "0.1", loaded <= released / 10)
        words = ["predict", str(runs["loso"].folder), str(study / "sample_raw.fif")]
        (as_a_command,) = in_turns(partial(command, *words), rounds=2)
        measured = f"{loaded / as_a_command:.4f} of its time ({as_a_command:.1f} s)"
        yield row("The same, against the command `eegbench predict`", measured, "0.1", loaded <= as_a_command / 10)
