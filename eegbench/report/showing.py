"""A comparison in the terminal."""

from eegbench.core.terminal import Terminal
from eegbench.report import tables
from eegbench.report.comparison import Comparison, Group

_WIDE = 140  # columns
_MOST_PAIRS = 28  # those of eight models
_STYLES = {"failed": "red", "inconclusive": "yellow", "not checkable": "dim"}


def show(comparison: Comparison, terminal: Terminal) -> None:
    """Show all tables, the verdicts and the checklist."""
    _show_notes(comparison, terminal)
    terminal.say(tables.method(*comparison.groups), "dim")
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        for sentence in tables.apart(group):
            terminal.say(sentence, "yellow")
        if group.evidence:
            terminal.say(group.evidence)
        narrow = terminal.console.width < _WIDE
        for header, rows, left in tables.page_tables(group, narrow=narrow, most_pairs=_MOST_PAIRS):
            terminal.table(header, rows, left=left)
        for sentence in group.verdicts:
            terminal.say(sentence, "bold")
        terminal.say()
        _show_checks(group, terminal)
    if len(comparison.main.columns) > 1:
        show_main_table(comparison, terminal)


def show_main_table(comparison: Comparison, terminal: Terminal) -> None:
    table = comparison.main
    terminal.say("\nMain table", "bold")
    header, rows, left = table.plain()
    terminal.table(header, rows, left=left, footer=len(table.footer))
    terminal.say(" ".join([table.notes[0], "*: the best of its column.", *table.notes[1:]]), "dim")
    for sentence in comparison.across_verdicts:
        terminal.say(sentence)


def show_briefly(comparison: Comparison, terminal: Terminal) -> None:
    """Show a benchmark's answer."""
    _show_notes(comparison, terminal)
    if len(comparison.main.columns) > 1:
        for column, heading in zip(comparison.main.columns, comparison.main.headings, strict=True):
            terminal.say(f"\n{heading}", "bold")
            terminal.say("\n".join(comparison.group_of(column.ranking).recommendation))
        show_main_table(comparison, terminal)
        return
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        terminal.say(" ".join([*tables.apart(group), group.evidence, tables.legend(group)]).strip(), "dim")
        show_scores(group, terminal)
        _show_checks(group, terminal)
        for sentence in group.caveats:
            terminal.say(sentence)
    _show_recommendation(comparison, terminal)


def show_scores(group: Group, terminal: Terminal) -> None:
    header, rows, left = tables.answer(group)
    terminal.table(header, rows, left=left)


def _show_notes(comparison: Comparison, terminal: Terminal) -> None:
    for note in comparison.notes:
        terminal.say(f"note: {note}", "dim")


def _show_checks(group: Group, terminal: Terminal) -> None:
    terminal.say("Checklist", "bold")
    width = max((len(check.name) for check in group.checks), default=0) + 1
    for check in group.checks:
        start = f"{check.name:<{width}} {check.status:<14} "
        terminal.say(start + check.sentence, _STYLES.get(check.status), indent=len(start))


def _show_recommendation(comparison: Comparison, terminal: Terminal) -> None:
    if comparison.recommendation:
        terminal.say("\nRecommendation", "bold")
        terminal.say("\n".join(comparison.recommendation))
