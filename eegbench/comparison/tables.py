"""A comparison as tables of text, and in the terminal."""

from dataclasses import replace
from math import isnan

from eegbench.comparison.groups import Comparison, Group
from eegbench.comparison.statistics import p_text, span
from eegbench.results.scores import TITLES
from eegbench.terminal import Terminal, percent

Table = tuple[list[str], list[list[str]], int]  # header, rows, and how many leading columns are text
_WIDE = 140  # columns
_MOST_PAIRS = 28  # in the terminal: those of eight models
_STYLES = {"failed": "yellow", "not checkable": "dim"}
_CUES = {
    "stimulus": "the stimulus",
    "position": "the position in the session",
    "previous": "the previous trial's label",
    "subject": "the subject",
}
_SCORES = "Scores are in %: mean ± deviation over subjects [95% interval]."
METHOD = (
    f"{_SCORES} "
    "Pairs, and balanced accuracy against chance: Wilcoxon signed-rank test with Holm's correction. Where subjects "
    "share training data or test stimuli, intervals are widened, and Student's test with that error must agree. "
    "The effect size is the rank-biserial correlation."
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
        + [_score(row, measure) for measure in measures]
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


def _score(row: dict[str, float], measure: str) -> str:
    """Scores that are pooled over subjects have no deviation."""
    deviation = "" if isnan(row[f"{measure}_std"]) else f" ± {percent(row[f'{measure}_std'])}"
    return percent(row[measure]) + deviation + span(row[f"{measure}_low"], row[f"{measure}_high"])


def checklist(group: Group) -> Table:
    return ["check", "result", "why"], [[check.name, check.status, check.sentence] for check in group.checks], 3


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


def _show_checks(group: Group, terminal: Terminal) -> None:
    terminal.say("Checklist", "bold")
    for check in group.checks:
        start = f"{check.name:<14} {check.status:<14} "
        terminal.say(start + check.sentence, _STYLES.get(check.status), indent=len(start))


def cues(group: Group) -> Table:
    """Return what each cue scores, where the data tells it."""
    design = group.reference.design
    known = {name: cue for name, cue in design.cues.items() if cue.accuracy is not None} if design else {}
    rows = [[_CUES[name], percent(cue.accuracy), percent(cue.balanced_accuracy)] for name, cue in known.items()]
    return ["without EEG, from", "accuracy", "balanced accuracy"], rows, 1


def show_answer(group: Group, terminal: Terminal) -> None:
    """Show each model's score, what can be had without EEG, and the checklist."""
    header, rows, _ = tables(replace(group, models=group.models[~group.models["control"]]))[0]
    header, rows, left = _part(header, rows, [TITLES[group.metric], "chance", "beats chance"], 1)
    if cue := group.without_eeg:
        rows.append([f"without EEG: {cue[0]}", percent(cue[1]), "", ""])
    terminal.table(header, rows, left=left)
    _show_checks(group, terminal)


def show_briefly(comparison: Comparison, terminal: Terminal) -> None:
    """Show the report's first screen."""
    for note in comparison.notes:
        terminal.say(f"note: {note}", "dim")
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        terminal.say(" ".join([*apart(group), group.evidence, _SCORES]).strip(), "dim")
        show_answer(group, terminal)
        for sentence in group.caveats:
            terminal.say(sentence)
    _show_recommendation(comparison, terminal)


def _show_recommendation(comparison: Comparison, terminal: Terminal) -> None:
    if comparison.recommendation:
        terminal.say("\nRecommendation", "bold")
        terminal.say("\n".join(comparison.recommendation))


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
        terminal.say()
        _show_checks(group, terminal)
    _show_recommendation(comparison, terminal)
