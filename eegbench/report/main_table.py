"""A paper's main table: models as rows, and data sets under their splits as columns."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from eegbench.comparison.columns import Column, labels_in, results_of, unlike_settings
from eegbench.comparison.conditions import split_name
from eegbench.comparison.ranking import Ranking, Result
from eegbench.comparison.rows import Row
from eegbench.core.text import counted, enumerated
from eegbench.report.checks import Check
from eegbench.report.design import best_cue
from eegbench.report.words import Table, capitalised, figure, title, unit, with_deviation
from eegbench.runs import naming

ABOVE = "↑"
BELOW = "↓"
TRANSDUCTIVE = "†"
FAILED = "‡"
_COSTS = ("parameters", "training (s)")
_IN_WORDS = {ABOVE: "above", BELOW: "below", TRANSDUCTIVE: "transductive"}


@dataclass(frozen=True)
class Cell:
    text: str = ""
    marks: str = ""
    is_best: bool = False


@dataclass(frozen=True)
class Heading:
    dataset: str
    protocol: str
    failed: tuple[str, ...]  # the names of checks

    def __str__(self) -> str:
        return f"{self.dataset}, {self.protocol}"

    @property
    def marks(self) -> str:
        return FAILED if self.failed else ""


@dataclass(frozen=True)
class MainTable:
    columns: list[Column]
    headings: list[Heading]
    rows: dict[str, list[Cell]]  # by label: a cell for each column, and then for each of the `costs`
    footer: dict[str, list[Cell]]  # likewise, what can be had without EEG
    notes: list[str]  # they make the caption
    costs: tuple[str, ...] = _COSTS

    @classmethod
    def of(cls, columns: list[Column], checks: Mapping[Column, Sequence[Check]]) -> "MainTable":
        failed = [tuple(check.name for check in checks[column] if check.status == "failed") for column in columns]
        names = column_names([column.ranking for column in columns])
        headings = [Heading(*name, own) for name, own in zip(names, failed, strict=True)]
        has_networks = any(_parameters(column.ranking.ranked) for column in columns)
        costs = _COSTS if has_networks else _COSTS[1:]
        rows = {label: _cells(label, columns, costs) for label in labels_in(columns)}
        return cls(columns, headings, rows, _footer(columns, costs), list(_notes(columns, headings, rows)), costs)

    @property
    def unlike_settings(self) -> list[str]:
        """A sentence for each setting of a row that differs between the columns."""
        sentences = []
        for label in self.rows:
            places = [each for each, column in zip(self.headings, self.columns, strict=True) if label in column.results]
            for key, values in unlike_settings(label, self.columns).items():
                sentences.append(f"For {label}, {key} was {_where(places, values)}.")
        return sentences

    @property
    def body(self) -> list[tuple[str, list[Cell]]]:
        return [*self.rows.items(), *self.footer.items()]

    def plain(self) -> Table:
        """Return it for a terminal, which has a star for the best."""
        header = [
            "model",
            *(f"{each.dataset}\n{each.protocol} {each.marks}".strip() for each in self.headings),
            *self.costs,
        ]
        rows = [
            [label, *(f"{'*' if cell.is_best else ''}{cell.text} {cell.marks}".strip() for cell in cells)]
            for label, cells in self.body
        ]
        return header, rows, 1

    def metrics(self) -> dict[str, float]:
        """Return the scores by the names under which MLflow gets them, as in `eegmat loso/svm/accuracy`."""
        metrics: dict[str, float] = {}
        for column, heading in zip(self.columns, self.headings, strict=True):
            place = f"{heading.dataset} {heading.protocol}/" if len(self.columns) > 1 else ""
            metric = column.ranking.metric
            metrics |= {f"{place}{label}/{metric}": result.score(metric) for label, result in column.results.items()}
        return metrics

    def numbers(self) -> pd.DataFrame:
        """Return main_table.csv. Scores are fractions, and marks are words."""
        if not self.rows:
            return pd.DataFrame(columns=["model"])
        rows = []
        for label, cells in self.rows.items():
            row: dict[str, object] = {"model": label}
            for column, heading, cell in zip(self.columns, self.headings, cells, strict=False):
                estimate = column.results[label].estimates[column.ranking.metric] if cell.text else None
                marks = ["best"] if cell.is_best else []
                marks += [_IN_WORDS[mark] for mark in cell.marks]
                marks += [f"failed: {name}" for name in heading.failed if estimate]
                row[str(heading)] = estimate and estimate.mean
                row[f"{heading}: deviation"] = estimate and estimate.deviation
                if _has_seeds(column.ranking):
                    over_seeds = column.results[label].seed_deviations if estimate else {}
                    row[f"{heading}: seed deviation"] = over_seeds.get(column.ranking.metric)
                row[f"{heading}: marks"] = ", ".join(marks)
                row[f"{heading}: metric"] = column.ranking.metric
            results = results_of(label, self.columns)
            row["parameters"] = max(_parameters(results), default=None)
            row["fold_seconds"] = max(_seconds(results))
            rows.append(row)
        return pd.DataFrame(rows).astype({"parameters": "Int64"})


def dataset_names(rankings: Sequence[Ranking]) -> list[str]:
    """Return their titles. Studies whose files have one name are told apart by their folders."""
    runs = [ranking.runs[0] for ranking in rankings]
    names = []
    for run in runs:
        source = PurePath(run.source)
        folders = {PurePath(other.source).parent.name for other in runs if other.title == run.title}
        is_ambiguous = len(folders) > 1 and source.stem == run.title and source.parent.name
        names.append(f"{source.parent.name}/{run.title}" if is_ambiguous else run.title)
    return names


def column_names(rankings: Sequence[Ranking]) -> list[tuple[str, str]]:
    """Return each one's data set and protocol. Where those are the same, settings that tell them apart follow."""
    names = list(map(_usual_name, rankings, dataset_names(rankings)))
    settings = [naming.flat(ranking.runs[0].config) for ranking in rankings]
    distinct = []
    for name, own in zip(names, settings, strict=True):
        alike = [other for other_name, other in zip(names, settings, strict=True) if other_name == name]
        words = [f"{key.rpartition('.')[2]}={own[key]}" for key in _enough_keys(alike)]
        distinct.append((name[0], " ".join([name[1], *words])))
    uses = Counter(distinct)
    return [name if uses[name] == 1 else (name[0], f"{name[1]} #{place}") for place, name in enumerate(distinct, 1)]


def _enough_keys(settings: Sequence[Mapping[str, str]]) -> list[str]:
    """Take each setting of the data or the split that tells more of them apart than those before it."""

    def kinds(keys: list[str]) -> int:
        return len({tuple(own[key] for key in keys) for own in settings})

    keys: list[str] = []
    for key in settings[0]:
        applies = key.partition(".")[0] in (*naming.OF_A_COLUMN, "folds") and all(key in own for own in settings)
        if applies and kinds([*keys, key]) > kinds(keys):
            keys.append(key)
    return keys


def _usual_name(ranking: Ranking, dataset: str) -> tuple[str, str]:
    run = ranking.runs[0]
    split = split_name(ranking.runs)
    return naming.marked(dataset, run.summary.simulated), split if run.complete else f"{split} (incomplete)"


def _has_seeds(ranking: Ranking) -> bool:
    return any(result.seed_deviations for result in ranking.ranked)


def _cells(label: str, columns: Sequence[Column], costs: Sequence[str]) -> list[Cell]:
    scores = [
        _score(column.results[label], column.ranking) if label in column.results else Cell() for column in columns
    ]
    results = results_of(label, columns)
    of_costs = [_range(_parameters(results), "{:,}"), _range(_seconds(results), "{:,.1f}")]
    return [*scores, *of_costs[-len(costs) :]]


def _score(result: Result, ranking: Ranking) -> Cell:
    estimate = result.estimates[ranking.metric]
    text = with_deviation(estimate.mean, estimate.deviation if ranking.subjects > 1 else None, ranking.metric)
    if result.seed_deviations:
        text += f" ({figure(result.seed_deviations[ranking.metric], ranking.metric)})"
    marks = ""
    if (pair := ranking.contrast(result)) and pair.first_is_ahead:
        marks += ABOVE if pair.first is result else BELOW
    if result.row.transductive:
        marks += TRANSDUCTIVE
    best = figure(ranking.ranked[0].score(ranking.metric), ranking.metric)
    return Cell(text, marks, is_best=figure(estimate.mean, ranking.metric) == best and len(ranking.ranked) > 1)


def parameters_of(row: Row) -> int | None:
    """None for a model that is fitted at once, and where it is unknown."""
    return row.run.summary.parameters or None


def _parameters(results: Sequence[Result]) -> list[int]:
    return [count for result in results if (count := parameters_of(result.row))]


def _seconds(results: Sequence[Result]) -> list[float]:
    return [float(result.scored.means["fold_seconds"]) for result in results]


def _range(values: Sequence[float], form: str) -> Cell:
    ends = [form.format(end(values)) for end in (min, max) if values]
    return Cell(" to ".join(dict.fromkeys(ends)))


def _footer(columns: Sequence[Column], costs: Sequence[str]) -> dict[str, list[Cell]]:
    rankings = [column.ranking for column in columns]
    cues = list(map(best_cue, rankings))
    footer = {
        "chance": [Cell(figure(ranking.ranked[0].chance(ranking.metric), ranking.metric)) for ranking in rankings]
    }
    if any(cues):
        footer["without EEG"] = [
            Cell(f"{figure(cue[1], ranking.metric)} ({cue[0]})" if cue else "")
            for cue, ranking in zip(cues, rankings, strict=True)
        ]
    return {label: [*cells, *(Cell() for _ in costs)] for label, cells in footer.items()}


def _where(headings: Sequence[Heading], values: Iterable[str]) -> str:
    """Give a value that all columns have, or each value with its columns."""
    places: dict[str, list[str]] = {}
    for heading, value in zip(headings, values, strict=True):
        places.setdefault(value, []).append(str(heading))
    if len(places) == 1:
        return next(iter(places))
    return enumerated(f"{value} ({'; '.join(own)})" for value, own in places.items() if value)


def _anchor(column: Column) -> str:
    ranking = column.ranking
    if not ranking.references:
        return "the best baseline" if ranking.best_baseline else "the best"
    labels = column.labels
    return " or ".join(dict.fromkeys(labels.get(row, row.name) for row in ranking.references.values()))


def _notes(columns: Sequence[Column], headings: Sequence[Heading], rows: dict[str, list[Cell]]) -> Iterator[str]:
    rankings = [column.ranking for column in columns]
    marks = {mark for cells in rows.values() for cell in cells for mark in cell.marks}
    metric = _where(headings, (title(ranking.metric) for ranking in rankings))
    results = [result for ranking in rankings for result in ranking.ranked]
    if len(rows) > 1 and len(models := {result.row.model for result in results}) == 1:
        metric += f" of {models.pop()}"
    if any(unit(ranking.metric) for ranking in rankings):
        metric += " in %" if all(unit(ranking.metric) for ranking in rankings) else ", with accuracies in %"
    seconds = _where(headings, (f"{ranking.evidence.seconds:g} s" if ranking.evidence else "" for ranking in rankings))
    yield f"{capitalised(metric)}, as mean ± standard deviation over subjects, on stretches of {seconds}."
    if seeds := sorted({len(result.row.seeds) for result in results} - {1}):
        number = f"{seeds[0]} to {seeds[-1]} seeds" if len(seeds) > 1 else counted(seeds[0], "seed")
        yield f"In brackets: the standard deviation of that mean over {number}."
    if tuned := [label for label in rows if any(result.row.is_tuned for result in results_of(label, columns))]:
        which = "all rows" if len(tuned) == len(rows) > 1 else "; ".join(tuned)
        yield f"Tuned on each fold's validation data: {which}."
    if any(ranking.pairs for ranking in rankings):
        anchor = _where(headings, map(_anchor, columns))
        test = "corrected t-test, with Holm's correction within a column"
        if marks & {ABOVE, BELOW}:
            yield f"{ABOVE} or {BELOW}: shown to be better or worse than {anchor} ({test})."
        else:
            yield f"No tested row is shown to differ from {anchor} ({test})."
    if any(ranking.design and ranking.design.chance_from for ranking in rankings):
        yield "Chance is the RMSE of the best mean that can be had without EEG."
    if TRANSDUCTIVE in marks:
        yield f"{TRANSDUCTIVE}: transductive; it had the tested subject's unlabelled data."
    if any(heading.failed for heading in headings):
        failed = _where(headings, (enumerated(each.failed) if each.failed else "" for each in headings))
        yield f"{FAILED}: these checks failed, so the scores may not measure what the labels mean: {failed}."
    if any(not cell.text for cells in rows.values() for cell in cells[: len(columns)]):
        yield "A cell is empty where the model does not apply or was not run."
    if unlike := [label for label in rows if unlike_settings(label, columns)]:
        yield f"The settings of {enumerated(unlike)} differ between the columns."
    yield "Training is the mean time of a fold."
