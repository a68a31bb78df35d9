"""A group's tables, as cells of text."""

from collections.abc import Sequence
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from eegbench.comparison.rows import Role
from eegbench.report.comparison import Group
from eegbench.report.design import cues_above_chance
from eegbench.report.verdicts import MOST_PAIRS
from eegbench.report.words import (
    Table,
    figure,
    p_number,
    signed,
    span,
    title,
    unit,
    with_deviation,
    without_empty_columns,
)

_CUES = {
    "stimulus": "the stimulus",
    "position": "the position in the session",
    "previous": "a neighbouring trial's label",
    "subject": "the subject",
}


def legend(*groups: Group) -> str:
    units = {unit(group.metric) for group in groups}
    start = "Scores are" if "%" not in units else "Scores are in %:" if len(units) == 1 else "Accuracies are in %:"
    seeds = " Seeds are averaged first; the seed deviation is that of the mean between them."
    has_seeds = any(group.models["seeds"].max() > 1 for group in groups)
    return f"{start} mean ± deviation over subjects [95% interval].{seeds if has_seeds else ''}"


def method(*groups: Group) -> str:
    scales = " or ".join(dict.fromkeys(title(group.ranking.task.scale) for group in groups))
    return (
        f"{legend(*groups)} Pairs, and {scales} against chance: a t-test over subjects. It and the intervals are "
        "widened where subjects share training data or test stimuli. The effect size is the rank-biserial correlation."
    )


def _measures(group: Group) -> dict[str, str]:
    """Return the scores that have an interval, with their headings. The one that ranks comes first."""
    measures = {name: title(name) for name in (group.metric, *group.ranking.task.metrics)}
    if group.positive_class is not None:
        measures["positive_f1"] = f"F1 of {group.positive_class}"
    return measures


def _score(row: dict[str, Any], measure: str) -> str:
    interval = span(row[f"{measure}_low"], row[f"{measure}_high"], measure)
    return with_deviation(row[measure], row[f"{measure}_std"], measure) + interval


def _cells(group: Group) -> pd.DataFrame:
    """Return every column that a table of the models may have, under its heading."""
    metric = group.metric
    models = group.models
    has_seeds = models["seeds"].max() > 1
    pools = not np.allclose(models["own_seconds"], models["decision_seconds"])
    rows = [
        {
            "model": row["model"],
            "marks": row["marks"],
            "seeds": str(row["seeds"]) if has_seeds else "",
            "validation": figure(row["validation"], metric),
            **{heading: _score(row, measure) for measure, heading in _measures(group).items()},
            "seed deviation": figure(row[f"{metric}_seed_std"], metric),
            "chance": figure(row["chance"], metric),
            "beats chance": row["beats_chance"],
            "own samples": f"{figure(row[f'own_{metric}'], metric)} ({row['own_seconds']:.3g} s)" if pools else "",
            "whole trial": figure(row[f"trial_{metric}"], metric),
            "peek gap": figure(row["peek_gap"], metric),
        }
        for row in models.to_dict("records")
    ]
    return pd.DataFrame(rows)


def contrasts(group: Group) -> Table:
    """Return each row's difference from its reference, in a comparison that has one."""
    models = group.models.head(len(group.ranking.ranked))
    rows = []
    for row in models.sort_values("reference", na_position="first", kind="stable").to_dict("records"):
        cells = [row["model"], _score(row, group.metric), "reference", ""]
        if not isnan(row["difference"]):
            difference = signed(row["difference"], group.metric)
            difference += span(row["difference_low"], row["difference_high"], group.metric)
            cells[2:] = difference, p_number(row["p_difference_holm"])
        rows.append(cells)
    return ["model", title(group.metric), "difference", "p (Holm)"], rows, 1


def _table(cells: pd.DataFrame, headings: Sequence[str], left: int = 1) -> Table:
    return without_empty_columns(headings, cells[list(headings)].to_numpy().tolist(), left)


def _pair_tables(group: Group) -> list[Table]:
    pairs = group.pairs.head(MOST_PAIRS)
    if pairs.empty:
        return []
    if "reference" in group.models:
        return [contrasts(group)]
    second = "second (*: on other evidence)" if any(pairs["unequal"]) else "second"
    rows = [
        [
            pair.first,
            f"{pair.second} *" if pair.unequal else pair.second,
            figure(pair.difference, group.metric) + span(pair.low, pair.high, group.metric),
            f"{pair.effect_size:.2f}",
            p_number(pair.p),
            p_number(pair.p_holm),
        ]
        for pair in pairs.itertuples()
    ]
    if further := len(group.pairs) - len(pairs):
        rows.append([f"and {further:,} more,", "in pairs.csv", "", "", "", ""])
    return [(["first", second, "difference", "effect size", "p", "p (Holm)"], rows, 2)]


def page_tables(group: Group) -> list[Table]:
    """Return a table of the models, one of their lesser scores and, if there are any, one of the pairs."""
    cells = _cells(group)
    _, *lesser = _measures(group).values()
    main = _table(cells, [heading for heading in cells if heading not in lesser], left=2)
    return [main, _table(cells, ["model", *lesser]), *_pair_tables(group)]


def paper_tables(group: Group) -> list[Table]:
    """Return `page_tables` without the rows and columns that only eegbench's users would know."""
    cells = _cells(group)[group.models["role"] != Role.TRIED.value]
    ranking, *lesser = _measures(group).values()
    names = ["model", "marks"] if any(cells["marks"][~group.models["control"]]) else ["model"]
    main = _table(cells, [*names, ranking, "seed deviation", "chance"], left=len(names))
    without_intervals = cells.assign(**{heading: cells[heading].str.partition(" [")[0] for heading in lesser})
    return [main, _table(without_intervals, ["model", *lesser]), *_pair_tables(group)]


def answer(group: Group) -> Table:
    """Return each model's score, and what can be had without EEG."""
    cells = _cells(group)[~group.models["control"]]
    header, rows, left = _table(cells, ["model", title(group.metric), "seed deviation", "chance", "beats chance"])
    if cue := group.without_eeg:
        rows.append([f"without EEG: {cue[0]}", figure(cue[1], group.metric), *[""] * (len(header) - 2)])
    return header, rows, left


def overview(group: Group) -> Table:
    """Return a short line for each row. A mark that the title has is left out."""
    cells = _cells(group)
    if all(run.summary.simulated and len(run.marks) == 1 for run in group.ranking.runs):
        cells["marks"] = ""
    scores = [title(group.metric), "seed deviation", "chance", "beats chance", "peek gap"]
    return _table(cells, ["model", "marks", "validation", *scores], left=2)


def tried(group: Group) -> Table:
    """Return the settings among which the tuned rows chose, the best on validation data first."""
    metric = group.metric
    rows = []
    for result in group.ranking.tried:
        scores = result.scored.means["validation"], result.score(metric)
        rows.append([result.row.name, *(figure(score, metric) for score in scores)])
    return ["tried", "validation", "test"], rows, 1


def checklist(group: Group) -> Table:
    return ["check", "result", "why"], [[check.name, check.status, check.sentence] for check in group.checks], 3


def cues(group: Group) -> Table:
    """Return what each cue scores, if that is above chance."""
    design = group.ranking.design
    metrics = group.ranking.task.rankable
    rows = []
    if design:
        for name in cues_above_chance(design, group.metric, group.ranking.ranked[0].chance(group.metric)):
            rows.append([_CUES[name], *(figure(design.cues[name].score(metric), metric) for metric in metrics)])
    return ["without EEG, from", *map(title, metrics)], rows, 1


def apart(group: Group) -> list[str]:
    return [f"Not ranked with the first table: {group.differs}."] if group.differs else []
