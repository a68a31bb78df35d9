"""Loading runs, and which of them may be ranked together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import digest
from eegbench.core.text import counted
from eegbench.runs.run import FINISHED, STARTED, Run, run_folders


@dataclass(frozen=True)
class Conditions:
    """What must be equal for two runs to be ranked together."""

    data: str
    labels: str
    split: str
    test_trials: str
    mixing_of_windows: bool

    @classmethod
    def of(cls, run: Run) -> "Conditions":
        fingerprints = run.inputs.fingerprints
        return cls(
            data=digest(fingerprints.files, fingerprints.trials),
            labels=fingerprints.labels,
            split=kind_of_split(run),
            test_trials=trials_in(run, "test"),
            mixing_of_windows=run.summary.leaky,
        )

    def differences(self, other: "Conditions") -> list[str]:
        """Return the names of the fields that differ."""
        names = [field.name for field in fields(self) if getattr(self, field.name) != getattr(other, field.name)]
        if "data" in names:  # other data has other labels and trials as a matter of course
            return [name for name in names if name in ("data", "split")]
        return names


def kind_of_split(run: Run) -> str:
    """Return the split's class. Unsupervised adaptation has the folds of `loso`, and differs in `Access` alone."""
    split = run.settings.split
    return "LeaveOneSubjectOut" if split.built_in == "UnsupervisedAdaptation" else split.built_in or split.target


def split_name(runs: Sequence[Run]) -> str:
    """Return that of runs that are ranked together. `unsupervised_da` would be untrue of any that ran under `loso`."""
    splits = [run.settings.split for run in runs]
    return min(splits, key=lambda split: split.built_in == "UnsupervisedAdaptation").name


def load(sources: Sequence[str | Path | Run], findings: Findings) -> list[Run]:
    """Open the runs at or under the sources, oldest first. One that cannot be used is left out, with a note."""
    folders: dict[Path, Path] = {}
    for source in sources:
        path = source.folder if isinstance(source, Run) else Path(source)
        found = list(run_folders(path)) or ([path] if (path / FINISHED).exists() else [])
        if not found:
            findings.problems.append(f"found no run in {path}. A run folder holds {FINISHED} and {STARTED}.")
        folders |= {folder.resolve(): folder for folder in found}
    runs = []
    skipped = Findings()
    for folder in folders.values():
        with skipped.collecting():
            run = Run(folder)
            if not run.summary.folds_done:
                raise UserError(f"{folder} finished no fold.")
            if run.summary.final:
                raise UserError(f"{folder} is a final model, which has no test score.")
            findings.notes += [f"Warning: {text}" for text in run.verify()]
            runs.append(run)
    if not runs:
        findings.problems += skipped.problems
    findings.raise_problems()
    findings.notes += [f"Left out: {problem}" for problem in skipped.problems]
    return sorted(runs, key=lambda run: run.summary.finished)


def alike(runs: Sequence[Run], findings: Findings) -> list[list[Run]]:
    """Group runs by their data, labels and test trials, the largest sound group first."""
    whole = {run.summary.key for run in runs if run.complete}
    if parts := [run for run in runs if not run.complete and run.summary.key in whole]:
        findings.notes.append(f"Left out {counted(len(parts), 'incomplete run')} that another run completes.")
    groups = defaultdict(list)
    for run in runs:
        if run not in parts:
            groups[Conditions.of(run)].append(run)
    return sorted(groups.values(), key=lambda group: (group[0].summary.leaky, not group[0].complete, -len(group)))


def trials_in(run: Run, role: str) -> str:
    """Hash which trials have a role in each finished fold."""
    chosen = run.finished_splits[run.finished_splits["role"] == role]
    return digest(sorted(chosen.drop(columns="role").to_numpy().tolist()))
