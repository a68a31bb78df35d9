"""The rows of a table: the seeds of each setting, and each model tuned on validation data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from eegbench.comparison.conditions import knowledge, trials_in
from eegbench.comparison.evidence import Decisions, Evidence, equal_evidence
from eegbench.comparison.scored import TRIAL, Scored
from eegbench.errors import Findings
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.results.scores import merit
from eegbench.text import counted

Tuned = Literal["no", "also", "only"]
_NOT_IN_NAMES = ("seed", "audit.peek", "audit.importance", "threads")


@dataclass(eq=False)
class Row:
    settings: dict[str, str]
    seeds: list[dict[int, Run]]  # for each seed, the run that supplies each fold
    among: tuple["Row", ...] = ()  # the rows that a tuned one chose from
    name: str = ""

    @property
    def runs(self) -> list[Run]:
        """Those that supply most folds come first."""
        supplying = [run for folds in self.seeds for run in folds.values()]
        return sorted(dict.fromkeys(supplying), key=supplying.count, reverse=True)

    @property
    def control(self) -> bool:
        return self.runs[0].summary.shuffled_labels

    @property
    def by_stimulus(self) -> bool:
        """Whether it is a control with one false label for each stimulus."""
        return self.settings.get("audit.shuffle_labels") == "stimulus"


class Field:
    """Runs that may be ranked together, as named rows that are scored on equal evidence.

    Runs with `audit.probe` are scored alike, but stand apart in `probes`.
    """

    def __init__(
        self, runs: Sequence[Run], findings: Findings, seconds: float | None, metric: str, tuned: Tuned
    ) -> None:
        self.runs, self.metric, self.leaky = runs, metric, runs[0].summary.leaky
        self.positive = runs[-1].positive_class
        self.evidence: Evidence | None = None
        if self.leaky:  # their test samples are scattered, and no two share them
            found = [equal_evidence([Decisions.of(run)], None, self.positive) for run in runs]
        else:
            found = [equal_evidence(list(map(Decisions.of, runs)), seconds, self.positive)]
            self.evidence = found[0]
        folds, trials = ([table for each in found for table in getattr(each, name)] for name in ("folds", "trials"))
        self._folds = {run: _with_training(table, run, metric) for run, table in zip(runs, folds, strict=True)}
        self._trials = dict(zip(runs, trials, strict=True))

        rows = _by_setting(runs, findings)
        self.probes = [row for row in rows if row.runs[0].config["audit"]["probe"]]
        self.rows = [row for row in rows if row not in self.probes] or rows
        if tuned != "no" and not self.leaky:
            chosen = _tuned(self.rows, metric)
            used = [row for each in chosen for row in each.among] if tuned == "only" else []
            self.rows = [row for row in self.rows if row not in used] + chosen
        _name(self.rows)

    def subjects(self, scored: Row | Run) -> pd.DataFrame:
        """Return each subject's scores, averaged over folds and then over seeds."""
        seeds = scored.seeds if isinstance(scored, Row) else [_all_folds(scored)]
        tables = [
            pd.concat([self._folds[run][self._folds[run].index == fold] for fold, run in folds.items()])
            for folds in seeds
        ]
        means = [table.groupby("subject", sort=False).mean() for table in tables]
        return pd.concat(means).groupby(level=0, sort=False).mean()

    def scored(self, row: Row) -> Scored:
        parts = [self._trials[run].query(f"fold == {fold}") for folds in row.seeds for fold, run in folds.items()]
        trials = pd.concat(parts).groupby([*TRIAL, "label"], as_index=False).mean()
        run, keys = row.runs[0], TRIAL[1:]
        stimuli = trials[keys].merge(run.trials, how="left")["stimulus"].to_numpy() if run.design else ""
        trained = run.finished_splits.query("role != 'test'")
        trained_stimuli = set(trained[keys].merge(run.trials)["stimulus"]) if run.design else set()
        trials = trials.assign(stimulus=stimuli)
        crossing = run.subjects_train, bool(trained_stimuli & set(trials["stimulus"]))
        return Scored(self.subjects(row), trials, *crossing)


def usual_metric(runs: Sequence[Run]) -> str:
    return "balanced_accuracy" if all(run.config["metric"] == "balanced_accuracy" for run in runs) else "accuracy"


def _with_training(table: pd.DataFrame, run: Run, metric: str) -> pd.DataFrame:
    folds = run.folds.set_index("fold")
    names = {"validation": f"val_{metric}", "fold_seconds": "train_seconds", "peek_accuracy": "peek_accuracy"}
    return table.join(pd.DataFrame({name: folds.get(column, float("nan")) for name, column in names.items()}))


def _all_folds(run: Run) -> dict[int, Run]:
    return dict.fromkeys(run.folds["fold"].tolist(), run)


def _by_setting(runs: Sequence[Run], findings: Findings) -> list[Row]:
    """Gather the seeds of each setting. Of runs that repeat one another, the latest counts, or one that peeked."""
    seeds: dict[tuple[tuple[str, str], ...], dict[int, Run]] = defaultdict(dict)
    for run in runs:
        settings = {key: value for key, value in naming.defining(run.config).items() if key not in _NOT_IN_NAMES}
        by_seed = seeds[tuple((settings | {"code": run.summary.code[:7]}).items())]
        earlier = by_seed.get(run.config["seed"])
        if not earlier or run.summary.peek_gap is not None or earlier.summary.peek_gap is None:
            by_seed[run.config["seed"]] = run
    if repeats := len(runs) - sum(map(len, seeds.values())):
        findings.notes.append(f"Left out {counted(repeats, 'run')} with the settings and seed of another.")
    return [Row(dict(settings), list(map(_all_folds, by_seed.values()))) for settings, by_seed in seeds.items()]


def _tuned(rows: list[Row], metric: str) -> list[Row]:
    """Give each model a row that takes, in each fold, the setting that this fold's own validation data prefers.

    Only settings with the same validation trials and the same knowledge of the test data compete. Seeds never do.
    """
    families = defaultdict(list)
    for row in rows:
        run = row.runs[0]
        if f"val_{metric}" in run.curves:
            validating = trials_in(run, "validation")
            families[row.settings["model"], row.control, row.by_stimulus, knowledge(run), validating].append(row)
    found = []
    for family in families.values():
        by_seed = defaultdict(list)
        for run in (run for row in family for run in row.runs):
            by_seed[run.config["seed"]].append(run)
        if seeds := [_preferred(runs, metric) for runs in by_seed.values() if len(runs) > 1]:
            shared = {k: v for k, v in family[0].settings.items() if all(row.settings.get(k) == v for row in family)}
            found.append(Row(shared, seeds, tuple(family)))
    return found


def _preferred(runs: list[Run], metric: str) -> dict[int, Run]:
    def tested_epochs(run: Run) -> Mapping[int, Mapping[str, float]]:
        return dict(run.curves.merge(run.folds[["fold", "epoch"]]).set_index("fold").to_dict("index"))

    epochs = {run: tested_epochs(run) for run in runs}
    return {fold: max(runs, key=lambda run: merit(epochs[run][fold], metric)) for fold in epochs[runs[0]]}


def _name(rows: list[Row]) -> None:
    settings = [{key: value for key, value in row.settings.items() if key != "audit.shuffle_labels"} for row in rows]
    taken: list[str] = []
    for row, name in zip(rows, naming.names(settings, [row.runs[0].summary.overrides for row in rows]), strict=True):
        control = " (control by stimulus)" if row.by_stimulus else " (control)" * row.control
        tuned = bool(row.among) or len(row.runs[0].config["candidates"]) > 1
        name += " tuned" * tuned + control + " (leaky)" * row.runs[0].summary.leaky
        row.name = f"{name} #{len(taken) + 1}" if name in taken else name
        taken.append(row.name)
