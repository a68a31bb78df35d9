"""`compare --reference`: the row against which each other one is set."""

from collections.abc import Sequence
from pathlib import Path

from eegbench.comparison.rows import Role, Row, identity_of
from eegbench.core.errors import UserError, suggestion
from eegbench.core.text import listing
from eegbench.runs import naming
from eegbench.runs.run import FINISHED, Run

Reference = str | Path | Run
"""A row's name, its model's, its ablation's, or one of its runs."""


def rows_called(references: Sequence[Reference], tables: Sequence[Sequence[Row]]) -> list[Row]:
    """Return the rows that the references name, in any of the tables."""
    called = [row for reference in references for rows in tables for row in _called(reference, rows)]
    if not called:
        names = dict.fromkeys(row.name for rows in tables for row in _contenders(rows))
        raise UserError(f"--reference {references[0]} is no row. {suggestion(str(references[0]), names)}")
    return called


def references_of(rows: Sequence[Row], references: Sequence[Row]) -> dict[Row, Row]:
    """Give each row the reference that is most like it, so that each model's ablations meet that model.

    A reference may be a row of another table. The row that is called the same here then stands for it.
    """
    contenders = _contenders(rows)
    chosen = []
    for reference in references:
        if namesakes := [row for row in contenders if _is_called_like(row, reference)]:
            chosen.append(_nearest(reference, namesakes))
    return {row: _nearest(row, chosen) for row in contenders if chosen and row not in chosen}


def _contenders(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.role in (Role.MODEL, Role.BASELINE)]


def _called(reference: Reference, rows: Sequence[Row]) -> list[Row]:
    """Return the row of that name or run, if there is one."""
    for tuned in rows:
        if any(row.name == reference for row in tuned.among if row in rows):
            raise UserError(
                f"--reference {reference} is among the settings from which {tuned.name} chooses. "
                "Give that name, or leave out --tuned."
            )
    contenders = _contenders(rows)
    readings = (
        [row for row in contenders if row.name == reference],
        [row for row in contenders if reference in (naming.head(row.described), row.described["ablation"])],
    )
    fitting = next(filter(None, readings), None) or _holding(reference, contenders)
    if len(fitting) > 1:
        raise UserError(
            f"--reference {reference} fits several rows. Give one's whole name: {listing(row.name for row in fitting)}."
        )
    return fitting


def _holding(reference: Reference, rows: Sequence[Row]) -> list[Row]:
    """Return the row that has that run, or a later one that repeats it."""
    if not isinstance(reference, Run) and not Path(reference, FINISHED).is_file():
        return []
    wanted = reference if isinstance(reference, Run) else Run(reference)
    return [
        row
        for row in rows
        if identity_of(row.run) == identity_of(wanted)
        and any(run.summary.key == wanted.summary.key for part in row.among or [row] for run in part.runs)
    ]


def _is_called_like(row: Row, other: Row) -> bool:
    keys = [key for key in other.telling if key in other.settings]
    agrees = all(row.settings.get(key) == other.settings[key] for key in keys)
    return agrees and identity_of(row.run) == identity_of(other.run)


def _nearest(row: Row, others: Sequence[Row]) -> Row:
    return min(others, key=lambda other: (row.model != other.model, len(row.settings.items() ^ other.settings.items())))
