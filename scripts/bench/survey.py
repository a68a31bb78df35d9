"""Every feature beside a plain script, from the shell and from Python, on a study and on one ten times as large.

Both sides read the files anew, on one core. Ours has an empty cache, and an MLflow store that exists.
"""

import io
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eegbench.cli.main import main
from eegbench.training.process import computing
from scripts.bench import plain
from scripts.bench.measuring import COMMAND, REPOSITORY, forget_runs, in_turns, row
from scripts.bench.own_models import CHANNELS

SUBJECTS = 6
TRIALS = 6
SECONDS = 20
RATE = 200
_OWN_MODELS = {
    "lda": "_target_: sklearn.discriminant_analysis.LinearDiscriminantAnalysis",
    "ridge": "_target_: sklearn.linear_model.Ridge",
    "small": "_target_: scripts.bench.own_models.small_net",
}


def _save(file: Path, seconds: int, alpha: float, rng: np.random.Generator) -> None:
    signal = rng.normal(0, 10, (len(CHANNELS), seconds * RATE))
    signal += alpha * np.sin(2 * np.pi * 10 * np.arange(seconds * RATE) / RATE)
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
    raw.save(file, overwrite=True, verbose="error")


def _write_trials(folder: Path, subjects: int, rng: np.random.Generator) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for subject, trial in np.ndindex(subjects, TRIALS):
        is_tense = (trial + subject) % 2
        _save(folder / f"{subject}_{trial}_raw.fif", SECONDS, 2.0 * is_tense, rng)
        rating = round(3 + 3 * is_tense + rng.normal(), 1)
        rows.append((f"{subject}_{trial}_raw.fif", subject, trial + 1, ("calm", "tense")[is_tense], rating))
    table = pd.DataFrame(rows, columns=["path", "subject", "trial", "label", "valence"])
    table.to_csv(folder / "trials.csv", index=False)


def _commands(folder: Path) -> dict[str, list[str]]:
    data = ["dataset=recordings", f"dataset.manifest={folder}/trials.csv", f"output_dir={folder}/out", "jobs=1"]
    own = [*data, "--config-dir", str(folder), "pictures=false"]
    other = ["test_dataset=recordings", f"test_dataset.manifest={folder}/other/trials.csv"]
    folds = ["split=subject_kfold", "split.n_folds=5"]
    return {
        "estimator": [*own, *folds, "model=lda", "selection=last"],
        "regression": [*own, *folds, "model=ridge", "selection=last", "task=regression", "dataset.target=valence"],
        "refit": [*own, "split=subject_dependent", "split.train_trials=4", "model=svm", "model.c=auto"],
        "test_dataset": [*own, *other, "model=lda", "selection=last"],
        "adaptation": [*own, *other, "model=small", "adaptation=mmd", "selection=last", f"steps={plain.STEPS}"],
        "pictures": [*own, *folds, "model=lda", "selection=last", "pictures=true"],
        "benchmark": ["experiment=benchmark", *own, *folds, "model=svm"],
        "inspect": ["inspect", *data],
        "compare": ["compare", f"{folder}/runs", "--out", f"{folder}/report"],
        "predict": ["predict", f"{folder}/runs/linear", f"{folder}/long_raw.fif", "--fold", "0"],
    }


def _study(folder: Path, size: int) -> Path:
    study = folder / f"survey_{size}"
    if not (study / "runs").exists():
        rng = np.random.default_rng(size)
        _write_trials(study, size * SUBJECTS, rng)
        _write_trials(study / "other", size * 2, rng)
        _save(study / "long_raw.fif", size * 60, 0, rng)
        (study / "model").mkdir(exist_ok=True)
        for name, text in _OWN_MODELS.items():
            (study / "model" / f"{name}.yaml").write_text(text)
        for model in ("lda", "linear"):
            _in_python([*_commands(study)["estimator"], f"model={model}", f"hydra.run.dir={study}/runs/{model}"])
    return study


def _in_python(words: list[str]) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        if main(words):
            raise RuntimeError(f"eegbench {' '.join(words)} failed")


def _in_a_shell(words: list[str]) -> None:
    subprocess.run(words, cwd=REPOSITORY, env=os.environ | {"OMP_NUM_THREADS": "1"}, capture_output=True, check=True)


def _cold(study: Path, call: partial[None]) -> None:
    forget_runs(study / "out")
    call()


def _times(study: Path, name: str, rounds: int) -> list[float]:
    """Return the seconds of ours and of the script, from Python and then from the shell."""
    words = _commands(study)[name]
    with computing(1):
        return in_turns(
            partial(_cold, study, partial(_in_python, words)),
            partial(getattr(plain, name), study),
            partial(_cold, study, partial(_in_a_shell, [*COMMAND, *words])),
            partial(_in_a_shell, [sys.executable, "-m", plain.__name__, name, str(study)]),
            rounds=rounds,
            warm_up=0,
        )


def features(folder: Path) -> Iterator[str]:
    small, large = _study(folder, 1), _study(folder, 10)
    for name in _commands(small):
        _in_python(_commands(small)[name])  # for the imports
        getattr(plain, name)(small)
        times = {"small": _times(small, name, rounds=1), "large": _times(large, name, rounds=1)}
        for size, (ours, theirs, ours_in_a_shell, theirs_in_a_shell) in times.items():
            measured = f"{ours / theirs:.1f} from Python ({ours:.2f} s), "
            measured += f"{ours_in_a_shell / theirs_in_a_shell:.1f} from the shell ({ours_in_a_shell:.1f} s)"
            yield row(f"{name}, {size}: times a script's time", measured)
        growth = times["large"][0] / times["small"][0]
        yield row(f"{name}, at ten times the size", f"{growth:.1f} times as long", "12", growth <= 12)
