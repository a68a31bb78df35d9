"""A comparison as tables of text, and in the terminal."""

from dataclasses import replace

from eegbench.comparison.groups import Comparison, Group
from eegbench.comparison.statistics import p_text, span
from eegbench.results.scores import TITLES
from eegbench.terminal import Terminal, percent

Table = tuple[list[str], list[list[str]], int]  # header, rows, and how many leading columns are text
_WIDE = 140  # columns
_MOST_PAIRS = 28  # in the terminal: those of eight models
METHOD = (
    "Scores are in %: mean ± deviation over subjects [95% interval]. "
    "Pairs: Wilcoxon signed-rank test with Holm's correction; the effect size is the rank-biserial correlation."
)


def _measures(group: Group) -> dict[str, str]:
    """Return the scores that have an interval, with their headings; the one that ranks comes first."""
    positive = {} if group.positive_class is None else {"positive_f1": f"F1 of {group.positive_class}"}
    return {group.metric: TITLES[group.metric], **TITLES, **positive}


def tables(group: Group) -> list[Table]:
    """Return the table of models and, if there are any, of pairs."""
    peeked, measures = bool(group.models["peek_gap"].notna().any()), _measures(group)
    header = ["model", "marks", "seeds", *measures.values(), "chance", "beats chance", "own samples", "whole trial"]
    models = [
        [row["model"], row["marks"], str(row["seeds"])]
        + [f"{percent(row[m])} ± {percent(row[f'{m}_std'])}{span(row[f'{m}_low'], row[f'{m}_high'])}" for m in measures]
        + [percent(row["chance"]), row["beats_chance"], f"{percent(row['own_accuracy'])} ({row['own_seconds']:.3g} s)"]
        + [percent(row["trial_accuracy"]), *[percent(row["peek_gap"])] * peeked]
        for row in group.models.to_dict("records")
    ]
    pairs = [
        [pair.first, pair.second + " *" * bool(pair.unequal)]
        + [percent(pair.difference) + span(pair.low, pair.high), f"{pair.effect_size:.2f}"]
        + [p_text(p).removeprefix("p ").removeprefix("= ") for p in (pair.p, pair.p_holm)]
        for pair in group.pairs.itertuples()
    ]
    second = "second (*: on other evidence)" if any(group.pairs["unequal"]) else "second"
    return [
        (header + ["peek gap"] * peeked, models, 2),
        *[(["first", second, "difference", "effect size", "p", "p (Holm)"], pairs, 2)] * bool(pairs),
    ]


def page_tables(group: Group, *, narrow: bool = False) -> list[Table]:
    """Return `tables` to fit a page, with the lesser scores in a table of their own."""
    (header, rows, left), *pairs = tables(group)
    lesser = list(_measures(group).values())[1:]
    if narrow:  # the marks go under the names, and the other lengths into a third table
        columns = [["seeds", TITLES[group.metric], "chance", "beats chance"], header[header.index("own samples") :]]
        return [
            _part(header, rows, names, 1, marks=not index) for index, names in enumerate([*columns, lesser])
        ] + pairs
    main = [name for name in header[1:] if name not in lesser]
    return [_part(header, rows, main, left), _part(header, rows, lesser, 1), *pairs]


def _part(header: list[str], rows: list[list[str]], names: list[str], left: int, marks: bool = False) -> Table:
    body = [["\n".join(filter(None, row[: 1 + marks])), *(row[header.index(name)] for name in names)] for row in rows]
    return ["model", *names], body, left


def apart(group: Group) -> list[str]:
    return [f"Not ranked with the first table: {group.differs}."] if group.differs else []


def show(comparison: Comparison, terminal: Terminal) -> None:
    for note in comparison.notes:
        terminal.say(f"note: {note}", "dim")
    terminal.say(METHOD, "dim")
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        for sentence in apart(group):
            terminal.say(sentence, "yellow")
        if group.evidence:
            terminal.say(group.evidence)
        leading = replace(group, pairs=group.pairs.head(_MOST_PAIRS))
        for header, rows, left in page_tables(leading, narrow=terminal.console.width < _WIDE):
            terminal.table(header, rows, left=left)
        if len(group.pairs) > _MOST_PAIRS:
            terminal.say(f"The first {_MOST_PAIRS} of {len(group.pairs)} pairs; the report has all.", "dim")
        for sentence in group.verdicts:
            terminal.say(sentence, "bold")
    if comparison.recommendation:
        terminal.say("\nRecommendation", "bold")
        terminal.say("\n".join(comparison.recommendation))
