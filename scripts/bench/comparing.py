"""`eegbench compare` on a large sweep, against release 0.3.0."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from scripts.bench.measuring import COMMAND, REPOSITORY, in_turns, released_code, row

_SUBJECTS = 15
_TRIALS = 15
_WINDOWS = 30
_SWAPPED = 0.2  # the largest share of a copy's predictions that change


def _eegbench(code: Path, folder: Path, *words: str) -> None:
    environment = os.environ | {"PYTHONPATH": str(code)}
    subprocess.run([*COMMAND, *words], cwd=folder, env=environment, capture_output=True, check=True)


def _write_table(path: Path, names_stimuli: bool) -> None:
    subject, trial, _ = np.indices((_SUBJECTS, _TRIALS, _WINDOWS)).reshape(3, -1)
    table = pd.DataFrame({"subject": subject + 1, "trial": trial + 1, "label": np.array(list("abc"))[trial % 3]})
    if names_stimuli:
        table["stimulus"] = [f"clip {number}" for number in trial]
    rng = np.random.default_rng(0)
    for channel in ("F3", "F4", "P3", "P4"):
        table[f"{channel}_alpha"] = rng.normal(trial % 3, 2)
    table.to_csv(path, index=False)


def _write_sweep(folder: Path, code: Path, settings: int, names_stimuli: bool) -> None:
    """Train one run that both sides can read. Its copies get another setting, and some other predictions."""
    folder.mkdir(parents=True)
    _write_table(folder / "table.csv", names_stimuli)
    words = "dataset=features", "dataset.table=table.csv", "model=svm", "model.c=1", "split=loso", "pictures=false"
    _eegbench(code, folder, *words, "hydra.run.dir=trained")
    rng = np.random.default_rng(0)
    for number in range(1, settings + 1):
        run = shutil.copytree(folder / "trained", folder / "sweep" / str(number))
        config = yaml.safe_load((run / "config.yaml").read_text())
        config["model"]["c"] = number
        (run / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

        predictions = pd.read_csv(run / "predictions.csv")
        decisions = ["predicted", *predictions.filter(like="p_")]
        swapped = np.flatnonzero(rng.random(len(predictions)) < _SWAPPED * rng.random())
        predictions.loc[swapped, decisions] = predictions.loc[rng.permutation(swapped), decisions].set_axis(swapped)
        predictions.to_csv(run / "predictions.csv", index=False)


def large_sweeps(folder: Path) -> Iterator[str]:
    release = released_code(folder)
    for settings, names_stimuli in ((100, True), (200, False)):
        study = folder / f"sweep_of_{settings}"
        if not study.exists():
            _write_sweep(study, release, settings, names_stimuli)
        commands = [partial(_eegbench, code, study, "compare", "sweep") for code in (REPOSITORY, release)]
        ours, released = in_turns(*commands, rounds=5, warm_up=0)
        work = f"`compare` on {settings} settings, {'with' if names_stimuli else 'without'} stimuli"
        measured = f"{ours / released:.2f} of the time of 0.3.0 ({ours:.0f} of {released:.0f} s)"
        yield row(work, measured, "0.33", ours < released / 3)
