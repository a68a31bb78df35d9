"""A comparison in the terminal."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from eegbench.core.errors import condensed
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.report import tables, verdicts
from eegbench.report.comparison import Comparison, Group
from eegbench.report.main_table import MainTable
from eegbench.report.words import Table

_MOST_ROWS = 10
_MOST_TABLES = 4
_STYLES = {"failed": "red", "inconclusive": "yellow"}


def show(comparison: Comparison, terminal: Terminal) -> None:
    """Show about a screen: the leading rows, the main verdicts, and every failed check and sign of a leak."""
    _show_notes(comparison, terminal)
    if len(comparison.main.columns) > 1:
        shown = _show_columns(comparison, terminal)
    else:
        shown = [comparison.group_of(column.ranking) for column in comparison.main.columns] or comparison.groups[:1]
        _show_group(shown[0], terminal)
    _show_other_groups([group for group in comparison.groups if group not in shown], terminal)


def _show_group(group: Group, terminal: Terminal) -> None:
    terminal.say(group.title, "bold")
    terminal.say(f"{group.evidence} {tables.legend(group)}".strip(), "dim")
    models = {result.row.model for result in group.ranking.results}
    heading = models.pop() if len(models) == 1 else "model"  # its variants do without its name
    header, rows, left = tables.contrasts(group) if "reference" in group.models else tables.overview(group)
    _show_leading(([heading, *header[1:]], rows, left), terminal)
    for sentence in verdicts.all_verdicts(group.ranking, brief=True):
        terminal.say(sentence)
    terminal.say()
    _show_checks(group, terminal, explained=("failed", "inconclusive"))


def _show_leading(table: Table, terminal: Terminal, footer: int = 0) -> None:
    header, rows, left = table
    end = len(rows) - footer
    if end > _MOST_ROWS + 1:
        rest = [f"and {end - _MOST_ROWS} more, in the report", *[""] * (len(header) - 1)]
        rows = [*rows[:_MOST_ROWS], rest, *rows[end:]]
    terminal.table(header, rows, left=left, footer=footer)


def _show_columns(comparison: Comparison, terminal: Terminal) -> list[Group]:
    """Show the main table's largest columns, with their leading rows and headlines. Return their groups."""
    groups = [comparison.group_of(column.ranking) for column in comparison.main.columns]
    if len(groups) > _MOST_TABLES:
        largest = sorted(groups, key=lambda group: -len(group.models))[:_MOST_TABLES]
        groups = [group for group in groups if group in largest]
    table = Comparison(groups, []).main
    places = {label: len(table.rows) for label in table.rows}
    for column in table.columns:
        for place, label in enumerate(column.results):
            places[label] = min(place, places[label])
    if len(places) > _MOST_ROWS + 1:
        table = replace(table, rows={label: table.rows[label] for label in sorted(places, key=places.__getitem__)})
    _show_leading(table.plain(), terminal, footer=len(table.footer))
    terminal.say(_caption(table), "dim")
    for group, heading in zip(groups, table.headings, strict=True):
        terminal.say(f"{heading}: {' '.join(group.headline)}", "red" if group.failed else None)
    if sentences := comparison.across_verdicts:
        terminal.say(sentences[0] + (" The report has the rest, and its limits." if len(sentences) > 1 else ""))
    return groups


def _show_other_groups(groups: list[Group], terminal: Terminal) -> None:
    """Name them, and say what is amiss in any."""
    if len(groups) > 2:
        terminal.say(f"The report has {counted(len(groups), 'further table')}, of other data, labels or test trials.")
    else:
        for group in groups:
            terminal.say(" ".join([f"Also in the report: {group.title}.", *tables.apart(group)]), "yellow")
    alarms = defaultdict(list)
    for group in groups:
        sentences = [f"The check of {check.name} failed: {check.doubt}." for check in group.failed]
        sentences += verdicts.about_controls(group.ranking)
        for sentence in [*sentences, verdicts.LEAKY] if group.ranking.leaky else sentences:
            alarms[sentence].append(group.title)
    for sentence, titles in alarms.items():
        terminal.say(f"{listing(dict.fromkeys(titles), 3, '; ')}. {sentence}", "red")


def _caption(table: MainTable) -> str:
    return " ".join([table.notes[0], "*: the best of its column.", *table.notes[1:]])


def _show_main_table(comparison: Comparison, terminal: Terminal) -> None:
    table = comparison.main
    terminal.say("\nMain table", "bold")
    header, rows, left = table.plain()
    terminal.table(header, rows, left=left, footer=len(table.footer))
    terminal.say(_caption(table), "dim")
    for sentence in comparison.across_verdicts:
        terminal.say(sentence)


def show_briefly(comparison: Comparison, terminal: Terminal) -> None:
    """Show a benchmark's answer."""
    _show_notes(comparison, terminal)
    if len(comparison.main.columns) > 1:
        for column, heading in zip(comparison.main.columns, comparison.main.headings, strict=True):
            terminal.say(f"\n{heading}", "bold")
            terminal.say("\n".join(comparison.group_of(column.ranking).recommendation))
        _show_main_table(comparison, terminal)
        return
    for group in comparison.groups:
        terminal.say(f"\n{group.title}", "bold")
        terminal.say(" ".join([*tables.apart(group), group.evidence, tables.legend(group)]).strip(), "dim")
        show_scores(group, terminal)
        terminal.say("Checklist", "bold")
        _show_checks(group, terminal, explained=("failed", "inconclusive", "passed"))
        for sentence in group.caveats:
            terminal.say(sentence)
    _show_recommendation(comparison, terminal)


def show_scores(group: Group, terminal: Terminal) -> None:
    header, rows, left = tables.answer(group)
    terminal.table(header, rows, left=left)


def _show_notes(comparison: Comparison, terminal: Terminal) -> None:
    for note in condensed(comparison.notes, most_alike=2):
        terminal.say(f"note: {note}", "dim")


def _show_checks(group: Group, terminal: Terminal, explained: Collection[str]) -> None:
    """The checks of any other status are only named."""
    width = max((len(check.name) for check in group.checks if check.status in explained), default=0) + 1
    named = defaultdict(list)
    for check in group.checks:
        if check.status in explained:
            start = f"{check.name:<{width}} {check.status:<14} "
            terminal.say(start + check.sentence, _STYLES.get(check.status), indent=len(start))
        else:
            named[check.status].append(check.name)
    if named:
        terminal.say(" ".join(f"{status.capitalize()}: {listing(names)}." for status, names in named.items()), "dim")


def _show_recommendation(comparison: Comparison, terminal: Terminal) -> None:
    if comparison.recommendation:
        terminal.say("\nRecommendation", "bold")
        terminal.say("\n".join(comparison.recommendation))
