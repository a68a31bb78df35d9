"""A comparison as tables of text, and in the terminal."""

from eegbench.comparison.groups import Comparison, Group
from eegbench.comparison.statistics import p_text
from eegbench.terminal import Terminal, percent

Table = tuple[list[str], list[list[str]], int]  # header, rows, and how many leading columns are text
_WIDE = 160  # columns
METHOD = (
    "Scores are in %: mean ± deviation over subjects [95% bootstrap interval]. "
    "Pairs: Wilcoxon signed-rank test with Holm's correction; the effect size is the rank-biserial correlation."
)


def _span(low: float, high: float) -> str:
    return f" [{percent(low)}, {percent(high)}]" if low == low else ""


def tables(group: Group) -> list[Table]:
    """Return the table of models and, if there are any, of pairs."""
    measures = {"accuracy": "accuracy", "balanced_accuracy": "balanced accuracy", "macro_f1": "macro-F1"}
    peeked = bool(group.models["peek_gap"].notna().any())
    header = ["model", "marks", "seeds", *measures.values(), "chance", "beats chance", *["peek gap"] * peeked]
    models = [
        [row["model"], row["marks"], str(row["seeds"])]
        + [
            f"{percent(row[m])} ± {percent(row[f'{m}_std'])}{_span(row[f'{m}_low'], row[f'{m}_high'])}"
            for m in measures
        ]
        + [percent(row["chance"]), row["beats_chance"], *[percent(row["peek_gap"])] * peeked]
        for row in group.models.to_dict("records")
    ]
    pairs = [
        [pair.first, pair.second, percent(pair.difference) + _span(pair.low, pair.high), f"{pair.effect_size:.2f}"]
        + [p_text(p).removeprefix("p ").removeprefix("= ") for p in (pair.p, pair.p_holm)]
        for pair in group.pairs.itertuples()
    ]
    return [
        (header, models, 2),
        *[(["first", "second", "difference", "effect size", "p", "p (Holm)"], pairs, 2)] * bool(pairs),
    ]


def apart(group: Group) -> list[str]:
    return [f"Not ranked with the first table: {group.differs}."] if group.differs else []


def _narrow(header: list[str], rows: list[list[str]], left: int) -> list[Table]:
    """Make two tables of the wide table of models, with the marks under the names."""
    if "marks" not in header:
        return [(header, rows, left)]
    lesser = ("balanced accuracy", "macro-F1")
    parts = [[name for name in header[left:] if (name in lesser) == second] for second in (False, True)]
    first = [["\n".join(filter(None, row[:left])), *(row[header.index(name)] for name in parts[0])] for row in rows]
    second = [[row[0], *(row[header.index(name)] for name in parts[1])] for row in rows]
    return [(["model", *parts[0]], first, 1), (["model", *parts[1]], second, 1)]


def show(comparison: Comparison, terminal: Terminal) -> None:
    for note in comparison.notes:
        terminal.say(f"note: {note}", "dim")
    terminal.say(METHOD, "dim")
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        for sentence in apart(group):
            terminal.say(sentence, "yellow")
        for table in tables(group):
            for header, rows, left in [table] if terminal.console.width >= _WIDE else _narrow(*table):
                terminal.table(header, rows, left=left)
        for sentence in group.verdicts:
            terminal.say(sentence, "bold")
