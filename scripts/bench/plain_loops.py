"""Folds at the size of SEED, on one thread, against scikit-learn and bare torch on arrays that are ready."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from torch import nn

import eegbench
from eegbench.features.cache import CacheReader
from eegbench.models.base import Layout
from eegbench.runner.plan import Plan
from eegbench.training.fold import run_fold
from eegbench.training.process import computing
from scripts.bench import plain
from scripts.bench.measuring import command, in_turns, planned, row, simulated
from scripts.bench.own_models import write_study


def _arrays(plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every window's features, label and subject."""
    trials = plan.data.trials
    cache = CacheReader()
    x = np.concatenate([cache.windows(trial) for trial in trials]).reshape(sum(t.windows for t in trials), -1)
    sizes = [trial.windows for trial in trials]
    labels = [plan.data.layout.classes.index(trial.label) for trial in trials]
    return x, np.repeat(labels, sizes), np.repeat([trial.subject for trial in trials], sizes)


def linear(folder: Path) -> Iterator[str]:
    for sessions in ("all", "1"):  # scikit-learn's time follows its iterations, which differ widely
        yield _linear(planned(*simulated(folder, "seed"), "model=linear", "split=loso", f"dataset.sessions={sessions}"))


def _linear(plan: Plan) -> str:
    fold = plan.folds[0]
    x, y, subjects = _arrays(plan)
    is_tested = subjects == fold.subject
    scores = {}

    def theirs() -> None:
        model = plain.scaled(LogisticRegression()).fit(x[~is_tested], y[~is_tested])
        scores["theirs"] = model.score(x[is_tested], y[is_tested])

    def ours() -> None:
        scores["ours"] = np.mean(run_fold(fold, plan.training)[0].answers.argmax(1) == y[is_tested])

    with computing(1):
        plain_seconds, seconds = in_turns(theirs, ours, rounds=5)
    measured = f"{seconds / plain_seconds:.1f} times its time ({seconds:.1f} s; "
    measured += f"{scores['ours']:.0%} against {scores['theirs']:.0%})"
    return row(
        f"A `loso` fold of `linear` on {len(x):,} windows, against scikit-learn",
        measured,
        "2",
        seconds <= 2 * plain_seconds,
    )


def small_network(layout: Layout) -> nn.Module:
    return nn.Sequential(nn.Flatten(), nn.Linear(layout.n_rows * layout.depth, 64), nn.ReLU(), nn.Linear(64, 3))


def network(folder: Path) -> Iterator[str]:
    epochs = 30
    words = "dataset.subjects=1", "selection=last", f"trainer.max_epochs={epochs}"
    plan = planned(
        *simulated(folder, "seed"),
        *words,
        "model=linear",
        f"model._target_={__name__}.small_network",
        "~model.c",
        "model.schedule=constant",
    )
    samples = plan.training.samples(plan.folds[0]).train
    x = samples.take(np.arange(len(samples))).x
    y = torch.from_numpy(samples.labels)

    def bare() -> None:
        model = small_network(plan.data.layout)
        optimizer = torch.optim.Adam(model.parameters())
        for _ in range(epochs):
            for rows in torch.randperm(len(x)).split(32):
                optimizer.zero_grad()
                nn.functional.cross_entropy(model(x[rows]), y[rows]).backward()
                optimizer.step()

    with computing(1):
        theirs, ours = in_turns(bare, partial(run_fold, plan.folds[0], plan.training), rounds=7)
    measured = f"{ours / theirs:.2f} times its time ({ours:.2f} s)"
    yield row("A user's small network, against a bare torch loop", measured, "1.5", ours <= 1.5 * theirs)


def lda(folder: Path) -> Iterator[str]:
    """Ours is the whole run, with its checks, its folder and MLflow."""
    words = [*simulated(folder, "seed"), "dataset.sessions=1", "split=loso", "selection=last", "jobs=1"]
    x, y, subjects = _arrays(planned(*words, "model=majority"))

    def script(x: np.ndarray) -> None:
        for subject in np.unique(subjects):
            model = plain.scaled(LinearDiscriminantAnalysis()).fit(x[subjects != subject], y[subjects != subject])
            model.predict(x[subjects == subject])

    run = partial(
        eegbench.run, *words, "resume=false", "pictures=false", model=LinearDiscriminantAnalysis(), quiet=True
    )
    with computing(1):
        *scripts, ours = in_turns(partial(script, x.astype(float)), partial(script, x), run, rounds=1, warm_up=0)
    for precision, theirs in zip(("float64, like ours", "float32"), scripts, strict=True):
        measured = f"{ours / theirs:.2f} times its time ({ours:.0f} s)"
        yield row(f"15 folds of a user's LDA, against a script in {precision}", measured, "1.2", ours <= 1.2 * theirs)


def predicting(folder: Path) -> Iterator[str]:
    manifest = write_study(folder / "answering")
    words = "dataset=recordings", f"dataset.manifest={manifest}", "model=linear", "split=all", "pictures=false"
    run = eegbench.run(*words, output_dir=folder / "outputs", quiet=True)
    libraries = "torch", "pytorch_lightning"
    imports = [partial(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True) for name in libraries]
    predict = partial(command, "predict", str(run.folder), str(manifest.with_name("0_raw.fif")))
    *baselines, ours = in_turns(*imports, predict, rounds=5)
    for name, theirs in zip(libraries, baselines, strict=True):
        measured = f"{ours / theirs:.1f} times as long ({ours:.1f} s)"
        yield row(f"`eegbench predict` on one file, against importing `{name}`", measured, "2", ours <= 2 * theirs)
