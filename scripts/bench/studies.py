"""`experiment=benchmark`: how soon its first table comes, and what it expects to cost."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from scripts.bench.measuring import COMMAND, row, simulated


def _lines(folder: Path, *words: str) -> Iterator[str]:
    """Yield what a benchmark prints, as it comes. Closing the generator ends the benchmark."""
    with tempfile.TemporaryDirectory(dir=folder) as output:
        command = [*COMMAND, "experiment=benchmark", *words, f"output_dir={output}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield from process.stdout or ()
            finally:
                process.terminate()


def first_table(folder: Path) -> Iterator[str]:
    work = "The benchmark's first table, on `eegmmidb`"
    if not (data := os.environ.get("EEGBENCH_TEST_DATA")):
        yield row(work, "not run: EEGBENCH_TEST_DATA is not set")
        return
    folder.mkdir(parents=True, exist_ok=True)
    words = "dataset=eegmmidb", f"dataset.root={data}/eegmmidb", "dataset.subjects=[1,2,3,4,26,38,40,50]"
    started = time.perf_counter()
    times = {line: time.perf_counter() - started for line in _lines(folder, *words)}
    first, whole = (min(t for line, t in times.items() if line.startswith(s)) for s in ("The baselines", "Report"))
    yield row(work, f"{first / whole:.2f} of its time ({first:.0f} of {whole:.0f} s)", "0.1", first <= whole / 10)


def expected_on_seed(folder: Path) -> Iterator[str]:
    words = [word for word in simulated(folder, "seed") if not word.startswith("output_dir")]
    said = next(line for line in _lines(folder, *words, "split=loso", "jobs=1") if "Expected time" in line)
    yield row("The benchmark on full-size SEED under `loso`, on one core", said.strip(), "5 hours")
