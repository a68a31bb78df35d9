"""A study of many short CSV files, read cold. Imports are done beforehand on both sides."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegbench
from eegbench.datasets.base import BANDS
from scripts.bench.measuring import in_turns, peaks, row

CHANNELS = "Fp1,Fp2,C3,C4,P3,P4,O1,O2"
RATE = 128
SECONDS = 4
TRIALS = 40


def study(folder: Path, subjects: int) -> Path:
    """Return its manifest, writing the files on first use."""
    if not (manifest := folder / f"short_{subjects}" / "trials.csv").exists():
        manifest.parent.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(0)
        lines = ["path,subject,label"]
        alpha = np.sin(2 * np.pi * 10 * np.arange(RATE * SECONDS) / RATE)[:, None]
        for subject, trial in np.ndindex(subjects, TRIALS):
            label = int(rng.integers(2))
            name = f"{subject}_{trial}.csv"
            values = rng.normal(0, 10, (RATE * SECONDS, CHANNELS.count(",") + 1)) + label * alpha
            np.savetxt(manifest.with_name(name), values, "%.3f", ",", header=CHANNELS, comments="")
            lines.append(f"{name},{subject},{('calm', 'tense')[label]}")
        manifest.write_text("\n".join(lines))
    return manifest


def plain_script(manifest: Path) -> float:
    trials = pd.read_csv(manifest)
    features = []
    for name in trials["path"]:
        windows = pd.read_csv(manifest.with_name(name)).to_numpy().T.reshape(-1, SECONDS, RATE)
        hertz, power = signal.periodogram(windows, RATE, "hann")
        bands = [power[..., (hertz >= low) & (hertz < high)].sum(-1) for low, high in BANDS.values()]
        features.append(np.log(bands).T.reshape(SECONDS, -1) / 2)
    labels, subjects = (trials[name].repeat(SECONDS) for name in ("label", "subject"))
    model = make_pipeline(StandardScaler(), LogisticRegression())
    return float(cross_val_score(model, np.vstack(features), labels, groups=subjects, cv=LeaveOneGroupOut()).mean())


def _words(manifest: Path, output: str, *more: str) -> list[str]:
    data = "dataset=recordings", f"dataset.manifest={manifest}", f"dataset.rate={RATE}"
    return [*data, "model=linear", "trainer.max_epochs=1", f"output_dir={output}", *more]


def cold(manifest: Path, *more: str) -> None:
    """With an empty output folder: no cache, and no MLflow store yet."""
    with tempfile.TemporaryDirectory(dir=manifest.parents[1]) as output:
        eegbench.run(*_words(manifest, output, *more), quiet=True)


def reading(folder: Path) -> Iterator[str]:
    manifest = study(folder, 25)
    runs = (partial(cold, manifest, f"jobs={jobs}") for jobs in (1, 2))
    plain, one, two = in_turns(partial(plain_script, manifest), *runs, rounds=3)
    measured = f"{one / plain:.1f} times its time ({one:.1f} against {plain:.1f} s)"
    yield row("1,000 short files, `linear` for one epoch, against a plain script", measured, "3", one <= 3 * plain)
    yield row("The same with `jobs=2`", f"{one / two:.2f}x ({two:.1f} s)", "1.4x", one >= 1.4 * two)


def scaling(folder: Path) -> Iterator[str]:
    manifests = (study(folder, 25), study(folder, 250))
    words = ("jobs=1", "split=subject_kfold")
    cold(manifests[0], *words)
    few, many = in_turns(*(partial(cold, each, *words) for each in manifests), rounds=1, warm_up=0)
    with tempfile.TemporaryDirectory(dir=folder) as output:
        memory, _ = peaks(*_words(manifests[1], output, *words))
    measured = f"{many / few:.1f} times as long ({many:.0f} against {few:.1f} s), in {memory:.2f} GB"
    yield row("10,000 short files against 1,000", measured, "11, in 2 GB", many <= 11 * few and memory <= 2)
