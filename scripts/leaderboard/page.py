"""The leaderboard's tables and verdicts, as Markdown."""

from collections.abc import Sequence

import pandas as pd

from eegbench.comparison.decision import winner
from eegbench.report.exports import markdown_table
from eegbench.report.verdicts import untrained
from eegbench.report.words import span
from eegbench.terminal import percent
from eegbench.text import listing
from scripts.leaderboard.runs import BASELINES, NETWORKS, Column

HEADINGS = ("no calibration", "transductive")


def models_in(columns: Sequence[Column]) -> list[str]:
    """Return the models in a fixed order, since an order by score would suggest a ranking."""
    present = [name for column in columns for name in column.rows.index if name != "majority"]
    return [name for name in dict.fromkeys([*BASELINES, *NETWORKS, *present]) if name in present]


def _verdict(column: Column) -> str:
    ranking = column.group.ranking
    best = winner(ranking)
    sentences = [f"{best.row.model} is shown to be ahead of every other model." if best else "No test shows a winner."]
    if baseline := ranking.best_baseline:
        shown = [pair for pair in ranking.pairs if pair.first_is_ahead]
        if ahead := [pair.first.row.model for pair in shown if pair.second is baseline]:
            sentences.append(f"Shown to beat the best baseline, {baseline.row.model}: {listing(ahead, 20)}.")
        else:
            sentences.append(f"No network is shown to beat the best baseline, {baseline.row.model}.")
        if behind := [pair.second.row.model for pair in shown if pair.first is baseline]:
            sentences.append(f"Shown to be behind it: {listing(behind, 20)}.")
    return " ".join(sentences + untrained(ranking))


def _cell(column: Column, model: str) -> str:
    if model not in column.rows.index:
        return ""
    row = column.rows.loc[model]
    return f"{percent(row.accuracy)}{span(row.accuracy_low, row.accuracy_high)}" + (
        " †" if row.beats_chance == "yes" else ""
    )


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
        telling = min(
            checks, key=lambda check: ("failed", "inconclusive", "passed", "not checkable").index(check.status)
        )
        own = len({check.sentence for check in checks}) > 1
        source = f"{headings[checks.index(telling)].capitalize()}: " if own else ""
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
            f"{100 * row.gain:+.1f}{span(row.gain_low, row.gain_high)}" if row.Index else "",
        ]
        for row in table.itertuples()
    ]
    header = ["protocol", "accuracy on 1 s", "gain in points"]
    return f"### What shortcuts would claim for linear on {name}\n\n{markdown_table(header, rows, 1)}"
