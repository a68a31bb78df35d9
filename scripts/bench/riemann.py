"""A whole `riemann` run against the plain pipeline, refitted for each fold."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

import eegbench
from eegbench.datasets.seed import CHANNELS
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify
from eegbench.training.process import computing
from scripts.bench.measuring import forget_runs, in_turns, row
from tests.literal import riemann as plain

# The size of the leaderboard's eegmmidb.
SUBJECTS = 8
RATE = 160
SECONDS = 60


def _write_study(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    source = Synthesiser(identify(CHANNELS), RATE, 0)
    lines = ["path,subject,label"]
    for subject, label in np.ndindex(SUBJECTS, 2):
        signal = 1e-6 * source.signal(subject, 1, label, label, RATE * SECONDS)
        raw = mne.io.RawArray(signal, mne.create_info(list(CHANNELS), RATE, "eeg"), verbose="error")
        raw.save(folder / f"{subject}_{label}_raw.fif", overwrite=True, verbose="error")
        lines.append(f"{subject}_{label}_raw.fif,{subject},{label}")
    (folder / "trials.csv").write_text("\n".join(lines))
    return folder / "trials.csv"


def whole_run(folder: Path) -> Iterator[str]:
    manifest = _write_study(folder / "riemann")

    def usual() -> None:
        subjects = []
        for subject in range(SUBJECTS):
            files = [mne.io.read_raw(manifest.parent / f"{subject}_{n}_raw.fif", verbose="error") for n in (0, 1)]
            subjects.append(
                plain.recentred(np.concatenate([plain.covariances(1e6 * f.get_data(), RATE) for f in files]))
            )
        labels = np.tile(np.repeat([0, 1], SECONDS - 4), SUBJECTS - 1)
        for index, tested in enumerate(subjects):
            others = np.concatenate(subjects[:index] + subjects[index + 1 :])
            plain.pipeline().fit(others, labels).predict_proba(tested)

    def ours() -> None:
        """From the files to the run folder and MLflow, with an empty cache. The warm-up has made the MLflow store."""
        words = [
            "model=riemann",
            "dataset=recordings",
            "normalize=subject",
            "selection=last",
            "jobs=1",
            "pictures=false",
        ]
        forget_runs(manifest.parent / "outputs")
        run = eegbench.run(*words, dataset__manifest=manifest, output_dir=manifest.parent / "outputs", quiet=True)
        if run.summary.folds_reused:
            raise RuntimeError("the run reused folds, so its time is not that of a whole run")

    with computing(1):
        theirs, own = in_turns(usual, ours, rounds=2)
    yield row("`riemann`, LOSO", f"{theirs / own:.1f}x ({own:.1f} against {theirs:.1f} s)", "3x", theirs / own >= 3)
