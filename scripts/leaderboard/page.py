"""The leaderboard's tables and verdicts, as Markdown."""

from collections.abc import Sequence

import pandas as pd

from eegbench.comparison import learning
from eegbench.comparison.exports import markdown_table
from eegbench.comparison.statistics import ALPHA, span
from eegbench.terminal import percent
from eegbench.text import listing
from scripts.leaderboard.runs import BASELINES, NETWORKS, Column

HEADINGS = ("no calibration", "transductive")


def models_in(columns: Sequence[Column]) -> list[str]:
    """Return the models in a fixed order, since an order by score would suggest a ranking."""
    present = [name for column in columns for name in column.rows.index if name != "majority"]
    return [name for name in dict.fromkeys([*BASELINES, *NETWORKS, *present]) if name in present]


def winner(column: Column) -> str | None:
    """Return the model that is shown to be ahead of every other."""
    leader, pairs = column.rows.iloc[0], column.all_pairs
    own = pairs[pairs["first"] == leader["model"]]
    return str(leader.name) if len(own) and _shown(own).all() else None


def _shown(pairs: pd.DataFrame) -> pd.Series:
    return (pairs["p_holm"] < ALPHA) & (pairs["effect_size"] > 0)


def _verdict(column: Column) -> str:
    rows, pairs = column.rows, column.group.pairs
    kinds, shown = dict(zip(rows["model"], rows.index, strict=True)), pairs[_shown(pairs)]
    baseline = next(name for name in rows.index if name in BASELINES)
    ahead = [kinds[name] for name in shown["first"] if kinds[name] != baseline]
    behind = [kinds[name] for name in shown["second"] if kinds[name] != baseline]
    sentences = [
        f"{best} is shown to be ahead of every other model." if (best := winner(column)) else "No test shows a winner.",
        f"Shown to beat the best baseline, {baseline}: {listing(ahead, 20)}."
        if ahead
        else f"No network is shown to beat the best baseline, {baseline}.",
        *[f"Shown to be behind it: {listing(behind, 20)}."] * bool(behind),
        *learning.untrained(rows.reset_index().assign(model=rows.index), in_steps=True),
    ]
    return " ".join(sentences)


def _cell(column: Column, model: str) -> str:
    if model not in column.rows.index:
        return ""
    row = column.rows.loc[model]
    return f"{percent(row.accuracy)}{span(row.accuracy_low, row.accuracy_high)}" + " †" * (row.beats_chance == "yes")


def _scores(columns: Sequence[Column], headings: Sequence[str]) -> list[str]:
    last = columns[-1].rows
    rows = [
        [model, str(last.loc[model, "seeds"]), *(_cell(column, model) for column in columns)]
        for model in models_in(columns)
    ]
    if cue := columns[0].group.without_eeg:
        rows.append([f"without EEG: {cue[0]}", "", *[percent(cue[1])] * len(columns)])
    verdicts = [f"- **{h.capitalize()}.** {_verdict(column)}" for h, column in zip(headings, columns, strict=True)]
    return [markdown_table(["model", "seeds", *headings], rows, 1), "\n".join(verdicts)]


def _checklist(columns: Sequence[Column], headings: Sequence[str]) -> str:
    """Give each check's results. The reason is that of the first column that fails it, or else can make it."""
    rows = []
    for checks in zip(*(column.group.checks for column in columns), strict=True):
        telling = min(checks, key=lambda check: ("failed", "passed", "not checkable").index(check.status))
        own = len({check.sentence for check in checks}) > 1
        source = f"{headings[checks.index(telling)].capitalize()}: " * own
        rows.append([telling.name, *(check.status for check in checks), source + telling.sentence])
    return markdown_table(["check", *headings, "why"], rows, 2 + len(columns))


def across_subjects(name: str, columns: Sequence[Column]) -> str:
    title = f"### {name}, {len(columns[0].group.subjects)} subjects"
    return "\n\n".join([title, *_scores(columns, HEADINGS), _checklist(columns, HEADINGS)])


def adapted(name: str, column: Column) -> str:
    return "\n\n".join([f"### {name}, adapted to the subject", *_scores([column], ["with labelled trials"])])


def shortcuts(name: str, table: pd.DataFrame) -> str:
    rows = [
        [
            row.protocol,
            percent(row.accuracy),
            f"{100 * row.gain:+.1f}{span(row.gain_low, row.gain_high)}" * bool(row.Index),
        ]
        for row in table.itertuples()
    ]
    header = ["protocol", "accuracy on 1 s", "gain in points"]
    return f"### What shortcuts would claim for linear on {name}\n\n{markdown_table(header, rows, 1)}"
