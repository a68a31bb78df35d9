"""Comparing runs: which may be ranked together, their scores over subjects, and which differences are real."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegbench.comparison import statistics, verdicts
from eegbench.errors import Findings, UserError
from eegbench.results import naming
from eegbench.results.run import FINISHED, STARTED, Run, run_folders
from eegbench.results.scores import METRICS
from eegbench.storage import digest
from eegbench.text import counted, listing

_NOT_IN_NAMES = ("seed", "audit.peek", "threads")


@dataclass
class Group:
    """Runs on the same data, labels and test trials. Scores are fractions."""

    title: str
    differs: str  # from the first group, in words
    models: pd.DataFrame
    pairs: pd.DataFrame
    subjects: pd.DataFrame  # accuracy: a row for each subject and a column for each model
    verdicts: list[str]
    runs: dict[str, list[Run]]


@dataclass
class Comparison:
    groups: list[Group]
    notes: list[str]

    def _joined(self, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(dict(enumerate(tables, 1)), names=["group"]).reset_index("group").reset_index(drop=True)

    @property
    def models(self) -> pd.DataFrame:
        return self._joined(group.models for group in self.groups)

    @property
    def pairs(self) -> pd.DataFrame:
        return self._joined(group.pairs for group in self.groups)

    @property
    def subjects(self) -> pd.DataFrame:
        long = (g.subjects.melt(var_name="model", value_name="accuracy", ignore_index=False) for g in self.groups)
        return self._joined(table.reset_index() for table in long)

    @property
    def verdicts(self) -> list[str]:
        return [sentence for group in self.groups for sentence in group.verdicts]


def compare(sources: Sequence[str | Path | Run]) -> Comparison:
    """Compare runs, given as run folders or as folders under which they lie."""
    findings = Findings()
    runs = _load(sources, findings)
    whole = {run.results["key"] for run in runs if run.complete}
    if parts := [run for run in runs if not run.complete and run.results["key"] in whole]:
        findings.notes.append(f"Left out {counted(len(parts), 'incomplete run')} that another run completes.")
    alike = defaultdict(list)
    for run in runs:
        if run not in parts:
            alike[tuple(_conditions(run).items())].append(run)
    ordered = sorted(alike.values(), key=lambda members: (not members[0].complete, -len(members)))
    return Comparison([_group(members, ordered[0][0], findings) for members in ordered], findings.notes)


def _load(sources: Sequence[str | Path | Run], findings: Findings) -> list[Run]:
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
            if not run.results["folds_done"]:
                raise UserError(f"{folder} finished no fold.")
            _ = run.subjects, run.config, run.data, run.splits  # damage shows here, by the run's name
            runs.append(run)
    if not runs:
        findings.problems += skipped.problems
    findings.raise_problems()
    findings.notes += [f"Left out: {problem}" for problem in skipped.problems]
    return sorted(runs, key=lambda run: run.results["finished"])


def _conditions(run: Run) -> dict[str, str]:
    """Return what must be equal for two runs to be ranked together."""
    tested = run.splits[(run.splits["role"] == "test") & run.splits["fold"].isin(run.folds["fold"])]
    fingerprints = run.data["fingerprints"]
    return {
        "data": digest(fingerprints["files"], fingerprints["trials"]),
        "labels": fingerprints["labels"],
        "split": run.config["split"]["name"],
        "test trials": digest(sorted(tested.drop(columns="role").to_numpy().tolist())),
    }


def _difference(run: Run, reference: Run) -> str:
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
    if run.results["folds_done"] != reference.results["folds_done"]:
        details.append(f"{run.results['folds_done']} folds against {reference.results['folds_done']}")
    return f"different {' and '.join(aspects)}" + (f" ({'; '.join(details)})" if details else "") if aspects else ""


def _rows(runs: list[Run], findings: Findings) -> dict[str, list[Run]]:
    """Gather the seeds of each setting. Of runs that repeat one another, the latest counts, or one that peeked."""
    seeds: dict[tuple[tuple[str, str], ...], dict[int, Run]] = defaultdict(dict)
    for run in runs:
        settings = {key: value for key, value in naming.defining(run.config).items() if key not in _NOT_IN_NAMES}
        by_seed = seeds[tuple((settings | {"code": run.results["code"][:7]}).items())]
        earlier = by_seed.get(run.config["seed"])
        if not earlier or "peek_gap" in run.results or "peek_gap" not in earlier.results:
            by_seed[run.config["seed"]] = run
    if repeats := len(runs) - sum(map(len, seeds.values())):
        findings.notes.append(f"Left out {counted(repeats, 'run')} with the settings and seed of another.")
    settings_of_rows = [dict(settings) for settings in seeds]
    for settings in settings_of_rows:
        if settings["audit.shuffle_labels"] == "false":
            del settings["audit.shuffle_labels"]
    names = naming.names(settings_of_rows, [next(iter(each.values())).results["overrides"] for each in seeds.values()])
    rows: dict[str, list[Run]] = {}
    for name, settings, members in zip(names, settings_of_rows, seeds.values(), strict=True):
        name += " (control)" if "audit.shuffle_labels" in settings else ""
        rows[f"{name} #{len(rows) + 1}" if name in rows else name] = list(members.values())
    return rows


def _group(runs: list[Run], reference: Run, findings: Findings) -> Group:
    rows = _rows(runs, findings)
    scores = {
        name: pd.concat([run.subjects for run in seeds]).groupby(level=0, sort=False).mean()
        for name, seeds in rows.items()
    }
    models = pd.DataFrame([_describe(name, rows[name], scores[name]) for name in rows])
    models = models.sort_values(["control", "accuracy"], ascending=[True, False], kind="stable", ignore_index=True)
    subjects = pd.DataFrame({name: scores[name]["accuracy"] for name in models["model"]})
    ranked = models.loc[~models["control"], "model"]
    pairs = statistics.pairwise(subjects[ranked])

    sentences = verdicts.verdicts(pairs, len(subjects))
    if len(subjects) < statistics.subjects_needed(1, sides=1):
        sentences.append("There are too few subjects to tell whether any model beats chance.")
    else:
        beating = models["beats_chance"] == "yes"
        for names, words in (
            (models.loc[beating & ~models["control"], "model"], "Better than chance: {}."),
            (models.loc[~beating & ~models["control"], "model"], "Not shown to be better than chance: {}."),
            (
                models.loc[beating & models["control"], "model"],
                "Above chance with shuffled labels, so look for a leak: {}.",
            ),
        ):
            sentences += [words.format(listing(names, 100))] if len(names) else []
    if len({rows[name][0].results["transductive"] for name in ranked}) > 1:
        sentences.append("Transductive rows saw the tested subjects' unlabelled data, and the others did not.")
    first = runs[0]
    if first.results["simulated"]:
        sentences.append("The data is simulated: none of this says anything about real EEG.")
    title = (
        f"{naming.marked(first.config['dataset']['name'], first.results['simulated'])}, "
        f"{first.config['split']['name']}: "
        f"{counted(len(subjects), 'subject')}, {counted(first.results['folds_done'], 'fold')}"
    )
    return Group(title, _difference(first, reference), models, pairs, subjects, sentences, rows)


def _describe(name: str, runs: list[Run], subjects: pd.DataFrame) -> dict[str, object]:
    row: dict[str, object] = {"model": name, "subjects": len(subjects), "seeds": len(runs)}
    for metric in METRICS:
        values = subjects[metric].to_numpy()
        low, high = statistics.interval(values)
        row |= {metric: values.mean(), f"{metric}_std": values.std(), f"{metric}_low": low, f"{metric}_high": high}
    p = statistics.signed_rank_p((subjects["accuracy"] - subjects["chance"]).to_numpy(), "greater")
    enough = len(subjects) >= statistics.subjects_needed(1, sides=1)
    gaps = [run.results["peek_gap"] for run in runs if "peek_gap" in run.results]
    return row | {
        "chance": subjects["chance"].mean(),
        "p_chance": p,
        "beats_chance": "yes" if p < statistics.ALPHA else "no" if enough else "cannot tell",
        "peek_gap": np.mean(gaps) if gaps else np.nan,
        "control": runs[0].results["shuffled_labels"],
        "marks": ", ".join(dict.fromkeys(mark for run in runs for mark in run.marks)),
    }
