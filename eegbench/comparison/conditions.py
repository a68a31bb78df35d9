"""Which runs may be ranked together, and what sets the others apart."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from eegbench.errors import Findings, UserError
from eegbench.results import naming
from eegbench.results.run import FINISHED, STARTED, Run, run_folders
from eegbench.storage import digest
from eegbench.text import counted

_SMOOTHED = {
    "lds": "had its features smoothed over the whole trial",
    "moving_average": "had its features smoothed with earlier windows",
}


def load(sources: Sequence[str | Path | Run], findings: Findings) -> list[Run]:
    folders: dict[Path, Path] = {}
    for source in sources:
        path = source.folder if isinstance(source, Run) else Path(source)
        found = list(run_folders(path)) or ([path] if (path / FINISHED).exists() else [])
        if not found:
            findings.problems.append(f"found no run in {path}. A run folder holds {FINISHED} and {STARTED}.")
        folders |= {folder.resolve(): folder for folder in found}
    runs, skipped = [], Findings()
    for folder in folders.values():
        with skipped.collecting():
            run = Run(folder)
            if not run.summary.folds_done:
                raise UserError(f"{folder} finished no fold.")
            findings.notes += [f"Warning: {text}" for text in run.verify()]
            runs.append(run)
    if not runs:
        findings.problems += skipped.problems
    findings.raise_problems()
    findings.notes += [f"Left out: {problem}" for problem in skipped.problems]
    return sorted(runs, key=lambda run: run.summary.finished)


def _conditions(run: Run) -> dict[str, str]:
    """Return what must be equal for two runs to be ranked together."""
    fingerprints = run.data["fingerprints"]
    return {
        "data": digest(fingerprints["files"], fingerprints["trials"]),
        "labels": fingerprints["labels"],
        "split": run.config["split"]["name"].replace("unsupervised_da", "loso"),  # they differ in `knowledge` alone
        "test trials": trials_in(run, "test"),
        "mixing of windows": str(run.summary.leaky),
    }


def difference(run: Run, reference: Run) -> str:
    own, other = _conditions(run), _conditions(reference)
    aspects = [name for name in own if own[name] != other[name]]
    if "data" in aspects:  # other data has other labels and trials as a matter of course
        aspects = [name for name in aspects if name in ("data", "split")]
    mine, theirs = naming.flat(run.config), naming.flat(reference.config)
    mine["data"], theirs["data"] = run.data["origin"], reference.data["origin"]
    keys = [
        key
        for key in mine
        if key.partition(".")[0] in ("dataset", "split", "folds", "data")
        and mine[key] != theirs.get(key, mine[key])
        and ("." not in key or all(mine[group] == theirs[group] for group in ("dataset", key.partition(".")[0])))
    ]
    details = [f"{key}: {mine[key]} against {theirs[key]}" for key in keys]
    if run.summary.folds_done != reference.summary.folds_done:
        details.append(f"{run.results['folds_done']} folds against {reference.results['folds_done']}")
    return f"different {' and '.join(aspects)}" + (f" ({'; '.join(details)})" if details else "") if aspects else ""


def alike(runs: Sequence[Run], findings: Findings) -> list[list[Run]]:
    """Group runs by their data, labels and test trials, the largest sound group first."""
    whole = {run.summary.key for run in runs if run.complete}
    if parts := [run for run in runs if not run.complete and run.summary.key in whole]:
        findings.notes.append(f"Left out {counted(len(parts), 'incomplete run')} that another run completes.")
    groups = defaultdict(list)
    for run in runs:
        if run not in parts:
            groups[tuple(_conditions(run).items())].append(run)
    return sorted(groups.values(), key=lambda group: (group[0].summary.leaky, not group[0].complete, -len(group)))


def trials_in(run: Run, role: str) -> str:
    """Hash which trials have a role in each finished fold."""
    chosen = run.finished_splits[run.finished_splits["role"] == role]
    return digest(sorted(chosen.drop(columns="role").to_numpy().tolist()))


def knowledge(run: Run) -> tuple[str, ...]:
    """Say what a run knew of the test data besides the sample that it classified."""
    split = run.config["split"]
    calibrated = split["calibration_trials"] and (run.personal or split["name"] == "unsupervised_da")
    known = (
        run.personal and run.summary.transductive and "saw the tested subject's unlabelled data (transductive)",
        calibrated and "saw the tested subject's calibration trials",
        split["calibration_labels"] and "trained on the tested subject's calibration trials",
        run.unsupervised and "could train on the tested subject's unlabelled samples (transductive)",
        bool(run.config["model"].get("weights")) and "started from pretrained weights",
        run.data["source_rate"] is None
        and any(row["modality"] == "misc" for row in run.data["channels"])
        and "had the features that belong to no electrode",
        _SMOOTHED.get(run.data["recipe"]["smoothing"]),
        run.config["dataset"].get("baseline") == "subtract" and "had each trial's resting baseline",
    )
    return tuple(text for text in known if text)
