"""Memory and time of reading a long EDF whose channels differ in rate."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np

from scripts.bench.measuring import peaks, row


def _write(path: Path, minutes: int, eeg_rate: int) -> None:
    """64 channels of EEG beside an ECG at 1 kHz and a GSR at 10 Hz."""
    rng = np.random.default_rng(0)
    rates = {**{f"E{i}": eeg_rate for i in range(1, 65)}, "ECG": 1000, "GSR": 10}
    form = {"physical_dimension": "uV", "physical_range": (-3276.8, 3276.7)}
    signals = [
        edfio.EdfSignal.from_digital(rng.integers(-200, 200, 60 * minutes * rate, np.int16), rate, label=name, **form)
        for name, rate in rates.items()
    ]
    edfio.Edf(signals).write(path)


def reading(folder: Path) -> Iterator[str]:
    (folder := folder / "long").mkdir(parents=True, exist_ok=True)

    def inspect(minutes: int, eeg_rate: int, *words: str) -> tuple[float, float]:
        path = folder / f"{minutes}_{eeg_rate}.edf"
        if not path.exists():
            _write(path, minutes, eeg_rate)
        (folder / "m.csv").write_text(f"path,subject,label\n{path.name},1,rest\n")
        shutil.rmtree(folder / "outputs", ignore_errors=True)
        started = time.perf_counter()
        files = f"dataset.manifest={folder / 'm.csv'}", f"output_dir={folder / 'outputs'}"
        memory, _ = peaks("inspect", "model=linear", "dataset=recordings", *files, *words)
        return time.perf_counter() - started, memory

    cases = {"one trial": (1000,), "EEG at 250 Hz, trials of 2.5 s": (250, "dataset.block_seconds=2.5")}
    for name, case in cases.items():
        short, _ = inspect(30, *case)
        long, memory = inspect(120, *case)
        measured = f"{memory:.2f} GB; {long / short:.1f}x the time of a quarter of it ({long:.0f} and {short:.0f} s)"
        yield row(f"A two-hour EDF of mixed rates, {name}", measured, "1.5 GB; 4x", memory <= 1.5 and long / short <= 4)
