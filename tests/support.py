"""Small data for tests."""

import re
import sys
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd

from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra
from eegbench.core.errors import Findings
from eegbench.core.terminal import Terminal
from eegbench.runner.prepared_folds import prepare_data
from tests.datasets.files import write_mat

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "eegbench"]
QUICK = ("model=linear", "trainer.max_epochs=2", "jobs=1", "pictures=false")
SMALL_DEMO = ("dataset.n_subjects=3", "dataset.n_sessions=1", "dataset.seconds=8")
GATED = ("seed", "seed_iv", "seed_v", "deap", "dreamer", "amigos", "faced")
NAMES = ("Fp1", "Fp2", "F3", "F4", "P3", "P4")


def settings_of(*words):
    return config.settings_of(config.compose([for_hydra(str(word)) for word in words]))


def prepared(*words):
    """Read a data set as a run would, without training. Return it with the findings; problems are raised."""
    findings = Findings()
    data = prepare_data(settings_of("model=linear", *words), Terminal(quiet=True), findings)
    findings.raise_problems()
    return data, findings


def noise(seed, alpha=0.0, seconds=10, rate=128, channels=6):
    """Return noise of 10 µV with a 10 Hz rhythm of the given amplitude."""
    time = np.arange(round(seconds * rate)) / rate
    return np.random.default_rng(seed).normal(0, 10, (channels, len(time))) + alpha * np.sin(2 * np.pi * 10 * time)


def write_fif(path, microvolts, rate=128, names=NAMES):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    raw = mne.io.RawArray(microvolts * 1e-6, mne.create_info(list(names), rate, "eeg"), verbose="error")
    raw.save(path, fmt="double", overwrite=True, verbose="error")
    return path


def write_manifest(path, rows, header=("path", "subject", "label")):
    """Write a manifest, and return the settings that read it."""
    Path(path).write_text("".join(",".join(map(str, row)) + "\n" for row in (header, *rows)), encoding="utf-8")
    return "dataset=recordings", f"dataset.manifest={Path(path).absolute()}"


def write_study(folder, subjects=("a", "b", "c", "d"), labels=("calm", "tense"), trials=2, seed=0):
    """Write one file for each trial, with more alpha in later classes. Return the manifest's rows."""
    rows = []
    for person, subject in enumerate(subjects):
        for trial in range(trials):
            label = trial % len(labels)
            write_fif(Path(folder) / f"{person}_{trial}_raw.fif", noise([seed, person, trial], alpha=4.0 * label))
            rows.append([f"{person}_{trial}_raw.fif", subject, labels[label]])
    return rows


def write_features(path, form="{channel}_{band}"):
    """Write and return a table of three subjects' six trials of eight windows, with more alpha in tense ones."""
    subject, trial, _ = np.indices((3, 6, 8)).reshape(3, -1)
    table = pd.DataFrame({"subject": subject + 1, "trial": trial + 1, "label": np.where(trial % 2, "tense", "calm")})
    rng = np.random.default_rng(0)
    for channel in NAMES:
        for band in ("alpha", "theta"):
            name = form.format(channel=channel, band=band, BAND=band.upper(), Band=band.title())
            table[name] = rng.normal(2 + trial % 2 * (band == "alpha"), 0.3).round(4)
    table.to_csv(path, index=False)
    return table


def write_game(root, subject, game, microvolts, folder="Preprocessed"):
    path = Path(root, f"(S{subject:02})", f"{folder} EEG Data", ".csv format", f"S{subject:02}G{game}AllChannels.csv")
    path.parent.mkdir(parents=True, exist_ok=True)
    header = "AF3,AF4,F3,F4,F7,F8,FC5,FC6,O1,O2,P7,P8,T7,T8"
    np.savetxt(path, microvolts.T, "%.4f", ",", ",\n", header, comments="")
    return path


def write_open_sets(root):
    """Write three subjects of noise in the layouts of the open data sets and of BIDS."""
    for person in range(3):
        for trial in range(6):
            name = (
                f"sam40/filtered_data/{('Relax', 'Arithmetic')[trial % 2]}_sub_{person + 1}_trial{trial // 2 + 1}.mat"
            )
            write_mat(root / name, {"Clean_data": noise([person, trial, 40], 4 * (trial % 2), 8, channels=32)})
        for game in range(1, 5):
            write_game(root / "gameemo", person + 1, game, noise([person, game, 28], 2 * game, 16, channels=14))
        files = [f"eegmmidb/S00{person + 1}/S00{person + 1}R0{run}.edf" for run in (1, 2)]
        files += [f"eegmat/Subject0{person}_{run}.edf" for run in (1, 2)]
        for index, name in enumerate([*files, "bids"]):
            signal = noise([person, index], alpha=4 * (index % 2), seconds=64)
            raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(NAMES), 128, "eeg"), verbose="error")
            if name == "bids":
                raw.set_annotations(mne.Annotations(8 * np.arange(8), 6, ["left", "right"] * 4))
                place = mne_bids.BIDSPath(f"0{person}", task="hands", datatype="eeg", root=root / name)
                mne_bids.write_raw_bids(raw, place, allow_preload=True, format="EDF", overwrite=True, verbose="error")
            else:
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                raw.export(root / name, overwrite=True, verbose="error")


def write_example_model():
    """Write the files that docs/extending.md shows, and return their texts."""
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"```\w+\n# (my_models/\S+)\n(.*?)```", page, re.DOTALL))
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return files
