"""Whole commands: start-up, overhead, parallel folds, memory and scaling."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import eegbench
from eegbench.config import compose as config
from eegbench.config.overrides import for_hydra
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from scripts.bench.measuring import command, in_turns, peaks, row, simulated


def start_up(_: Path) -> Iterator[str]:
    cases = {"--help": 0, "trainer.max_epoch=3": 2, "normalize=subjet": 2}
    times = in_turns(*(partial(command, word, status=status) for word, status in cases.items()), rounds=5)
    for word, seconds in zip(cases, times, strict=True):
        yield row(f"`eegbench {word}`", f"{seconds:.2f} s", "1 s", seconds <= 1)


def repeating(folder: Path) -> Iterator[str]:
    importing = partial(subprocess.run, [sys.executable, "-c", "import torch, pytorch_lightning, mlflow"], check=True)
    imports, repeat = in_turns(importing, partial(command, "model=linear", f"output_dir={folder / 'repeat'}"), rounds=5)
    measured = f"{repeat / imports:.2f} of the imports' time ({repeat:.1f} against {imports:.1f} s)"
    yield row("Repeating `eegbench model=linear`, 16 folds", measured, "1.2", repeat / imports <= 1.2)


def short_jobs(folder: Path) -> Iterator[str]:
    words = [
        "model=linear",
        "selection=validation",
        "resume=false",
        "pictures=false",
        f"output_dir={folder / 'repeat'}",
    ]
    cases = {
        "4 folds of one epoch": ("folds=[0,1,2,3]", "trainer.max_epochs=1"),
        "16 folds of 20 epochs": ("trainer.max_epochs=20",),
    }
    for name, own in cases.items():
        one, two = in_turns(*(partial(command, *words, *own, f"jobs={count}") for count in (1, 2)), rounds=15)
        measured = f"{one / two:.2f}x ({two:.1f} against {one:.1f} s)"
        yield row(f"`linear` with `jobs=2`, {name}", measured, "1x", one >= two)


def forking(folder: Path) -> Iterator[str]:
    """What the pool of forked workers saves, against joblib's new processes."""

    def run(model: str, can_fork: bool) -> None:
        program = f"""
from eegbench.cli.main import main
from eegbench.core import processes
processes.can_fork = lambda: {can_fork}
raise SystemExit(main())
"""
        words = [f"model={model}", "jobs=2", "resume=false", f"output_dir={folder / 'repeat'}"]
        subprocess.run([sys.executable, "-c", program, *words], capture_output=True, check=True)

    for model in ("linear", "mvgt"):
        forked, spawned = in_turns(partial(run, model, can_fork=True), partial(run, model, can_fork=False), rounds=3)
        measured = f"{forked / spawned:.2f} of the time ({forked:.0f} against {spawned:.0f} s)"
        yield row(f"`{model}` on `demo` with forked workers", measured, "0.9", forked <= 0.9 * spawned)


def installing(folder: Path) -> Iterator[str]:
    """`make demo` in a fresh clone, against first installing the development tools too, and compiling everything."""

    def demo(*words: str) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as clone:
            subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[2], clone], check=True)
            subprocess.run(["make", *words, "demo"], cwd=clone, check=True, capture_output=True)

    folder.mkdir(parents=True, exist_ok=True)
    everything, needed = in_turns(partial(demo, "LAZY=", "install"), demo, rounds=1, warm_up=0)
    yield row("`make demo` in a fresh clone", f"{everything / needed:.2f}x ({needed:.0f} against {everything:.0f} s)")


def overhead(folder: Path) -> Iterator[str]:
    words = [f"output_dir={folder / 'outputs'}", "jobs=1", "resume=false", "trainer.max_epochs=1"]
    eegbench.run(*words, "folds=0", quiet=True)
    times = []
    for _ in range(3):
        started = time.perf_counter()
        results = eegbench.run(*words, quiet=True).results
        times.append((time.perf_counter() - started - results["train_seconds"]) / results["folds_done"])
    each = statistics.median(times)
    yield row("All but training, warm MVGT run on `demo`", f"{each:.2f} s a fold", "0.14 s", each <= 0.14)


def scaling(folder: Path) -> Iterator[str]:
    def prepare(subjects: int) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as cold:
            words = [f"dataset.n_subjects={subjects}", "split=loso", "model=linear", for_hydra(f"output_dir={cold}")]
            make_plan(config.settings_of(config.compose(words)), Terminal(quiet=True))

    folder.mkdir(parents=True, exist_ok=True)
    prepare(3)
    few, many = in_turns(partial(prepare, 15), partial(prepare, 150), rounds=1, warm_up=0)
    yield row(
        "Preparing 150 subjects against 15", f"{many / few:.1f}x ({many:.1f} and {few:.1f} s)", "11x", many / few <= 11
    )


def jobs(folder: Path) -> Iterator[str]:
    words = [*simulated(folder, "seed"), "dataset.subjects=[1,2,3,4]", "dataset.sessions=[1,2]"]
    command("inspect", *words)
    words += ["selection=last", "trainer.max_epochs=3", "resume=false"]
    runs = [partial(command, *words, f"jobs={count}", f"hydra.run.dir={folder / f'jobs{count}'}") for count in (1, 2)]
    one, two = in_turns(*runs, rounds=1, warm_up=0)
    alone, together = (eegbench.load_run(folder / f"jobs{count}").results["train_seconds"] / 8 for count in (1, 2))
    measured = (
        f"{one / two:.2f}x ({two:.0f} against {one:.0f} s; a fold trains in {together:.1f} against {alone:.1f} s)"
    )
    yield row("8 MVGT folds, `jobs=2`, whole command", measured, "1.7x", one / two >= 1.7)


def memory(folder: Path) -> Iterator[str]:
    brief = ["trainer.max_epochs=1", "trainer.limit_train_batches=30", "resume=false"]
    resident, _ = peaks(*simulated(folder, "seed"), *brief, "split=loso", "selection=last", "jobs=1")
    yield row("Peak memory, MVGT, LOSO on full-size SEED", f"{resident:.2f} GB", "1.5 GB", resident <= 1.5)

    words = [*simulated(folder, "deap"), *brief, "model=vbhgnn", "folds=[0,1]", "jobs=2"]
    _, few = peaks(*words, "dataset.subjects=[1,2,3,4,5,6,7,8]")
    _, everyone = peaks(*words)
    signals = 24 * 40 * 37 * 7680 * 4 / 1e9
    measured = f"{everyone - few:+.2f} GB ({few:.2f} to {everyone:.2f}) for {signals:.2f} GB more signal"
    yield row(
        "Private memory of a process, DEAP, `jobs=2`, 8 to 32 subjects",
        measured,
        "no copy",
        everyone - few < signals / 4,
    )
