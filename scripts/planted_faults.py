"""How often each check passes a planted fault that alone explains a clear score, and how often a sound study fails one.

python -m scripts.planted_faults [--seeds 20] [STUDY ...]

Each study is simulated: 10 subjects with 8 trials of 6 s, on 8 channels. It runs `experiment=benchmark` on `svm`.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import mne
import numpy as np
import pandas as pd

import eegbench

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2")
BLINK = np.array([1, 1, 0.15, 0.15, 0.07, 0.07, 0.03, 0.03])  # its share of each channel
EDGES = (4, 8, 14, 31)  # between the bands, in Hz
SHAPE = (len(CHANNELS), len(EDGES) + 1)
RATE = 128
SUBJECTS = 10
TRIALS = 8
SECONDS = 6
CHECK_OF = {"blinks": "eyes", "muscle": "muscle", "clips": "stimulus", "drift": "order", "sound": None}


def _eeg(rng: np.random.Generator, gains: np.ndarray) -> np.ndarray:
    """Return 1/f noise in µV, one second longer than a trial. `gains` are each channel's and band's log amplitude."""
    length = (SECONDS + 1) * RATE
    hertz = np.fft.rfftfreq(length, 1 / RATE)
    spectrum = np.exp(gains[:, np.digitize(hertz, EDGES)]) / np.sqrt(np.maximum(hertz, 1))
    return np.fft.irfft(np.fft.rfft(rng.normal(0, 40, (len(CHANNELS), length))) * spectrum)


def write_study(folder: Path, study: str, seed: int) -> Path:
    clips = np.random.default_rng([seed, SUBJECTS]).normal(0, 0.25, (TRIALS, *SHAPE))
    rows = []
    for subject in range(SUBJECTS):
        rng = np.random.default_rng([seed, subject])
        own = rng.normal(0, 0.1, SHAPE)
        blink = BLINK * np.exp(rng.normal(0, 0.15, len(CHANNELS)))
        shown = np.arange(TRIALS) if study == "drift" else rng.permutation(TRIALS)
        parts = []
        for position, clip in enumerate(shown):
            tense = int(clip >= TRIALS // 2)
            gains = own + rng.normal(0, 0.05, SHAPE)
            if study == "sound":
                gains[4:, 2] += 0.4 * tense
            elif study == "drift":
                gains[4:, 2] += 0.7 * position / TRIALS
            elif study == "muscle":
                gains[:4, 3:] += np.array([0.15, 0.4]) * tense
            elif study == "clips":
                gains += clips[clip]
            signal = _eeg(rng, gains)
            per_second = (0.05, 0.8)[tense] if study == "blinks" else 0.3
            for start in rng.integers(0, signal.shape[1] - 48, rng.poisson(per_second * (SECONDS + 1))):
                signal[:, start : start + 48] += 150 * np.outer(blink, np.hanning(48))
            parts.append(signal)
            rows.append(
                (f"{subject}_raw.fif", subject, ("calm", "tense")[tense], position * (SECONDS + 1), SECONDS, clip)
            )
        raw = mne.io.RawArray(np.hstack(parts) * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
        raw.save(folder / f"{subject}_raw.fif", verbose="error")
    manifest = folder / "trials.csv"
    pd.DataFrame(rows, columns=["path", "subject", "label", "onset", "duration", "stimulus"]).to_csv(
        manifest, index=False
    )
    return manifest


def outcome(study: str, seed: int, output_dir: Path) -> str:
    """Return the status of the study's own check or, for the sound one, whether any check failed."""
    with tempfile.TemporaryDirectory() as folder:
        data = "dataset=recordings", f"dataset.manifest={write_study(Path(folder), study, seed)}", "split=subject_kfold"
        brief = "model=svm", "benchmark.budget=1", "pictures=false", "jobs=1"
        checks = eegbench.benchmark(*data, *brief, seed=seed, output_dir=output_dir, quiet=True).groups[0].checks
    statuses = {check.name: check.status for check in checks}
    if own := CHECK_OF[study]:
        return statuses[own]
    return "some check failed" if "failed" in statuses.values() else "no check failed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(CHECK_OF))
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as outputs:
        for study in arguments.studies or CHECK_OF:
            counts = Counter(outcome(study, seed, Path(outputs)) for seed in range(arguments.seeds))
            print(f"{study}: {dict(counts)}", flush=True)


if __name__ == "__main__":
    main()
