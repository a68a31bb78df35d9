"""A group's tables, as cells of text."""

from collections.abc import Sequence
from math import isnan
from typing import Any

import pandas as pd

from eegbench.comparison.rows import Role
from eegbench.core.terminal import percent
from eegbench.report.comparison import Group
from eegbench.report.verdicts import MOST_PAIRS
from eegbench.report.words import Table, figure, p_number, signed, span, title, unit, with_deviation

_CUES = {
    "stimulus": "the stimulus",
    "position": "the position in the session",
    "previous": "a neighbouring trial's label",
    "subject": "the subject",
}


def legend(*groups: Group) -> str:
    units = {unit(group.metric) for group in groups}
    start = "Scores are" if "%" not in units else "Scores are in %:" if len(units) == 1 else "Accuracies are in %:"
    return f"{start} mean ± deviation over subjects [95% interval]."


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
    rows = [
        {
            "model": row["model"],
            "marks": row["marks"],
            "seeds": str(row["seeds"]),
            **{heading: _score(row, measure) for measure, heading in _measures(group).items()},
            "chance": figure(row["chance"], group.metric),
            "beats chance": row["beats_chance"],
            "own samples": f"{figure(row[f'own_{group.metric}'], group.metric)} ({row['own_seconds']:.3g} s)",
            "whole trial": figure(row[f"trial_{group.metric}"], group.metric),
            "peek gap": figure(row["peek_gap"], group.metric),
        }
        for row in group.models.to_dict("records")
    ]
    cells = pd.DataFrame(rows)
    return cells if group.models["peek_gap"].notna().any() else cells.drop(columns="peek gap")


def contrasts(group: Group) -> Table:
    """Return each row's difference from its reference, in a comparison that has one."""
    models = group.models[group.models["role"].isin([Role.MODEL.value, Role.BASELINE.value])]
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
    return list(headings), cells[list(headings)].to_numpy().tolist(), left


def _pair_tables(group: Group, most: int = MOST_PAIRS) -> list[Table]:
    pairs = group.pairs.head(most)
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


def tables(group: Group) -> list[Table]:
    """Return one wide table of the models and, if there are any, one of the pairs."""
    cells = _cells(group)
    return [_table(cells, list(cells), left=2), *_pair_tables(group)]


def page_tables(group: Group, *, narrow: bool = False, most_pairs: int = MOST_PAIRS) -> list[Table]:
    """Return `tables` to fit a page, with the lesser scores in a table of their own."""
    cells = _cells(group)
    ranking, *lesser = _measures(group).values()
    of_lesser = _table(cells, ["model", *lesser])
    if not narrow:
        main = _table(cells, [heading for heading in cells if heading not in lesser], left=2)
        return [main, of_lesser, *_pair_tables(group, most_pairs)]
    marks_below = cells.assign(model=(cells["model"] + "\n" + cells["marks"]).str.rstrip("\n"))
    main = _table(marks_below, ["model", "seeds", ranking, "chance", "beats chance"])
    other_lengths = _table(cells, ["model", *cells.loc[:, "own samples":]])
    return [main, other_lengths, of_lesser, *_pair_tables(group, most_pairs)]


def paper_tables(group: Group) -> list[Table]:
    """Return `page_tables` without the columns that are empty, or that only eegbench's users would know."""
    cells = _cells(group)
    ranking, *lesser = _measures(group).values()
    names = ["model", "marks"] if any(cells["marks"][~group.models["control"]]) else ["model"]
    scored = [heading for heading in lesser if any(cells[heading] != percent(None))]
    main = _table(cells, [*names, ranking, "chance"], left=len(names))
    without_intervals = cells.assign(**{heading: cells[heading].str.partition(" [")[0] for heading in scored})
    return [main, _table(without_intervals, ["model", *scored]), *_pair_tables(group)]


def answer(group: Group) -> Table:
    """Return each model's score, and what can be had without EEG."""
    cells = _cells(group)[~group.models["control"]]
    header, rows, left = _table(cells, ["model", title(group.metric), "chance", "beats chance"])
    if cue := group.without_eeg:
        rows.append([f"without EEG: {cue[0]}", figure(cue[1], group.metric), "", ""])
    return header, rows, left


def checklist(group: Group) -> Table:
    return ["check", "result", "why"], [[check.name, check.status, check.sentence] for check in group.checks], 3


def cues(group: Group) -> Table:
    """Return what each cue scores, where the data tells it."""
    design = group.reference.design
    metrics = group.ranking.task.rankable
    rows = []
    for name, cue in design.cues.items() if design else ():
        if cue.score(group.metric) is not None:
            rows.append([_CUES[name], *(figure(cue.score(metric), metric) for metric in metrics)])
    return ["without EEG, from", *map(title, metrics)], rows, 1


def apart(group: Group) -> list[str]:
    return [f"Not ranked with the first table: {group.differs}."] if group.differs else []
