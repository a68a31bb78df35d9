"""What the output folder holds: `eegbench runs` and `eegbench clean`."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eegbench.comparison.rows import names_of, telling_keys
from eegbench.core.errors import UserError
from eegbench.core.storage import trying_lock
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted
from eegbench.report.words import amount
from eegbench.runs import kept_folds, naming
from eegbench.runs.integrity import files_in
from eegbench.runs.run import FINISHED, Run, run_folders


def list_runs(output_dir: Path, terminal: Terminal) -> None:
    """Print a line for each run, the latest last."""
    folders = sorted(run_folders(_existing(output_dir)), key=lambda folder: folder.stat().st_mtime)
    sizes = [_bytes([folder]) for folder in folders]
    cells = _cells(_readable(folders))
    rows = []
    for folder, size in zip(folders, sizes, strict=True):
        state = "damaged" if (folder / FINISHED).exists() else "stopped or running"
        rows.append([str(folder.relative_to(output_dir)), *cells.get(folder, ["", "", state, "", "", ""]), _size(size)])
    if rows:
        terminal.table(["folder", "run", "data", "marks", "folds", "validation", "test", "size"], rows, left=4)
        terminal.say(
            "Each score is the run's own metric on its own samples. To rank runs, use eegbench compare.", "dim"
        )
    cache = _size(_bytes([output_dir / "cache"]))
    store = _size(_bytes([output_dir / "mlflow.db", output_dir / "mlflow_artifacts"]))
    terminal.say(f"{counted(len(rows), 'run')} in {output_dir}: {_size(sum(sizes))}. MLflow: {store}. Cache: {cache}.")


def _readable(folders: Iterable[Path]) -> list[Run]:
    runs = []
    for folder in folders:
        with suppress(UserError):
            run = Run(folder)
            _ = run.settings, run.inputs
            runs.append(run)
    return runs


def _cells(runs: list[Run]) -> dict[Path, list[str]]:
    """Runs are named by the settings that tell their results apart."""
    results = {run.summary.key: run for run in runs}
    settings = [naming.defining(run.config) | {"run_name": run.settings.run_name or "null"} for run in results.values()]
    distinct = list(results.values())
    telling = telling_keys(distinct, settings, shown_elsewhere=naming.OF_A_COLUMN)
    names = dict(zip(results, names_of(distinct, settings, telling), strict=True))
    cells = {}
    first: dict[str, Run] = {}
    for run in runs:
        summary = run.summary
        is_a_repeat = run.complete and first.setdefault(summary.key, run) is not run
        metric = run.settings.metric
        cells[run.folder] = [
            names[summary.key],
            f"{run.title} {run.settings.split.name}",
            ", ".join([*run.marks, "repeat"] if is_a_repeat else run.marks),
            f"{summary.folds_done}/{summary.folds_total}",
            *(
                "-" if score is None else amount(score, metric)
                for score in (summary.validation(metric), summary.score(metric))
            ),
        ]
    return cells


class _Part(NamedTuple):
    name: str
    cost: str  # of deleting it
    paths: list[Path]
    is_training: bool = False


def clean(output_dir: Path, terminal: Terminal, *, delete: bool, trainings: bool) -> None:
    """Show the parts of the cache, and perhaps delete them. `trainings` includes what would be trained again."""
    rows = []
    doomed: list[Path] = []
    for part in _parts(_existing(output_dir)):
        goes = trainings or not part.is_training
        doomed += part.paths if goes else []
        if part.paths:
            rows.append([part.name, part.cost, "goes" if goes else "stays without --all", _size(_bytes(part.paths))])
    if rows:
        terminal.table(["in the cache", "if it is needed again", "", "size"], rows, left=3)
    freed = _size(_bytes(doomed))
    if not doomed:
        terminal.say("There is nothing to free.")
    elif not delete:
        terminal.say(f"This would free {freed}. Nothing was deleted; add --yes for that. Runs and MLflow always stay.")
    else:
        _require_idle(output_dir)
        for path in doomed:
            shutil.rmtree(path)
        terminal.say(f"Freed {freed}.")


def _parts(output_dir: Path) -> list[_Part]:
    def entries(name: str) -> list[Path]:
        return [path for path in (output_dir / "cache" / name).glob("*") if path.is_dir() and not path.is_symlink()]

    archives = kept_folds.archives_in([output_dir])
    held = [entry for entry in entries("folds") if any(map(kept_folds.is_sound, archives.get(entry.name, ())))]
    others = sorted(set(entries("folds")) - {*held, output_dir / "cache/folds/partial"})
    return [
        _Part("prepared data", "it is computed from your files", entries("data")),
        _Part("pictures", "they are drawn", entries("pictures")),
        _Part("folds that a run here holds", "they are copied from that run", held),
        _Part("other folds", "they are trained", others, is_training=True),
        _Part("checkpoints of unfinished folds", "those start anew", entries("checkpoints"), is_training=True),
    ]


def _require_idle(output_dir: Path) -> None:
    for lock in (*(folder / ".lock" for folder in run_folders(output_dir)), *output_dir.glob("cache/locks/*")):
        with trying_lock(lock) as free:
            if not free:
                raise UserError(f"a command is running in {output_dir}, and needs the cache. Nothing was deleted.")


def _existing(output_dir: Path) -> Path:
    if not output_dir.is_dir():
        raise UserError(f"there is no folder {output_dir}. Run an experiment first, or give --output-dir.")
    return output_dir


def _bytes(paths: Iterable[Path]) -> int:
    return sum(file.lstat().st_size for file in files_in(filter(Path.exists, paths)))


def _size(count: int) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
