"""Timing in turns, and the data that benchmarks share."""

import io
import shutil
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import Plan, make_plan

COMMAND = [sys.executable, "-m", "eegbench"]
REPOSITORY = Path(__file__).parents[2]
_RELEASE = "84e541e"


def row(work: str, measured: str, target: str = "", met: bool | None = None) -> str:
    return f"| {work} | {measured} | {target} | {'' if met is None else 'yes' if met else 'no'} |"


def in_turns(*tasks: Callable[[], object], rounds: int, warm_up: int = 1) -> list[float]:
    """Return each task's median seconds. Taking turns spreads the machine's drift over all of them."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(warm_up + rounds):
        for task, own in zip(tasks, times, strict=True):
            started = time.perf_counter()
            task()
            own.append(time.perf_counter() - started)
    return [statistics.median(own[warm_up:]) for own in times]


def command(*words: str, status: int = 0) -> None:
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, check=False)
    if done.returncode != status:
        raise RuntimeError(done.stderr)


def forget_runs(output_dir: Path) -> None:
    """Delete the cache, and the run folders that would refill it. The MLflow store stays."""
    for path in output_dir.glob("*"):
        if not path.name.startswith("mlflow") and path.is_dir():
            shutil.rmtree(path)


def released_code(folder: Path) -> Path:
    """Return a folder with release 0.3.0, for PYTHONPATH."""
    code = folder / _RELEASE
    if not code.exists():
        archive = subprocess.run(["git", "archive", _RELEASE], cwd=REPOSITORY, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(code, filter="data")
    return code


def peaks(*words: str) -> tuple[float, float]:
    """Return the largest resident size of any process of a command, and the largest unshared by files, in GB."""
    resident = private = 0
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(child.pid)
                for memory in [process.memory_info() for process in (parent, *parent.children(recursive=True))]:
                    resident = max(resident, memory.rss)
                    private = max(private, memory.rss - getattr(memory, "shared", 0))
            time.sleep(0.05)
    if child.returncode:
        raise RuntimeError(f"eegbench {' '.join(words)} failed")
    return resident / 1e9, private / 1e9


def simulated(folder: Path, name: str) -> list[str]:
    """Return the settings that read a full-size simulated data set, writing it on first use."""
    words = [f"dataset={name}", f"dataset.root={folder / name}", f"output_dir={folder / 'outputs'}"]
    if not (folder / name).exists():
        command("simulate", *words, "simulate.size=full", "simulate.parts=features")
    return words


def planned(*words: str) -> Plan:
    return make_plan(config.settings_of(config.compose(list(map(for_hydra, words)))), Terminal(quiet=True))
