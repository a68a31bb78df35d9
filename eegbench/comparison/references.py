"""`compare --reference`: the row against which each other one is set."""

from collections.abc import Sequence
from pathlib import Path

from eegbench.comparison.rows import Role, Row
from eegbench.errors import Findings, UserError, suggestion
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.text import listing

Reference = str | Path | Run
"""A row's name, its model's, its ablation's, or one of its runs."""


def references_of(rows: Sequence[Row], references: Sequence[Reference]) -> dict[Row, Row]:
    """Give each row the reference that is most like it, so that each model's variants meet that model."""
    contenders = [row for row in rows if row.role not in (Role.CONTROL, Role.VARIANT)]
    chosen = list(dict.fromkeys(row for reference in references for row in _called(reference, rows)))
    if not chosen:
        return {}
    return {row: min(chosen, key=lambda other: _distance(row, other)) for row in contenders if row not in chosen}


def require_used(references: Sequence[Reference], tables: Sequence[Sequence[Row]], findings: Findings) -> None:
    """Refuse references that no table has, and say so if some table has none."""
    having = [any(_called(reference, rows) for reference in references) for rows in tables]
    if not any(having):
        names = dict.fromkeys(row.name for rows in tables for row in rows)
        raise UserError(f"--reference {references[0]} is no row. {suggestion(str(references[0]), names)}")
    if not all(having):
        findings.notes.append("A table that lacks the reference has the tests of all its pairs.")


def _called(reference: Reference, rows: Sequence[Row]) -> list[Row]:
    """Return the row of that name or run, if there is one."""
    ranked = [row for row in rows if row.role is not Role.CONTROL]
    contenders = [row for row in ranked if row.role is not Role.VARIANT]
    folder = (reference.folder if isinstance(reference, Run) else Path(reference)).resolve()
    readings = (
        [row for row in ranked if row.name == reference],
        [row for row in contenders if reference in (naming.head(row.described), row.described["ablation"])],
        [row for row in contenders if any(run.folder.resolve() == folder for run in _runs_behind(row))],
    )
    found = next(filter(None, readings), [])
    if len(found) > 1:
        raise UserError(
            f"--reference {reference} fits several rows. Give one's whole name: {listing(row.name for row in found)}."
        )
    return found


def _runs_behind(row: Row) -> list[Run]:
    return [run for part in row.among or [row] for run in part.runs]


def _distance(row: Row, other: Row) -> tuple[bool, int]:
    return row.model != other.model, len(row.settings.items() ^ other.settings.items())
