"""The tables of tables.yaml, and the published figure that belongs to a run's settings."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from eegbench.core.errors import UserError, suggestion

ACROSS_SUBJECTS = (
    "Expect far less across subjects: with the epoch chosen on validation data, the LibEER benchmark measures DGCNN at "
    "60.87% on SEED and 42.54% on SEED-IV, under its own splits, where papers quote 79.95% and 52.82%."
)


@dataclass(frozen=True)
class Published:
    """A preset's figure, in %. With a `table`, each run takes its own cell of that; the figure is of `model` alone."""

    accuracy: float | None = None
    std: float | None = None
    source: str = ""
    dataset: str = ""
    f1: float | None = None
    model: str | None = None
    table: str | None = None
    # Where the run stands, once that is known:
    row: str | None = None
    column: str | None = None
    best_test_epoch: bool = False


@dataclass(frozen=True)
class PaperRow:
    when: dict[str, Any]
    figures: list[str]
    f1: list[str] = field(default_factory=list)
    of_others: bool = False


@dataclass(frozen=True)
class PaperTable:
    source: str
    columns: dict[str, dict[str, Any]]
    rows: dict[str, PaperRow]
    best_test_epoch: list[str] = field(default_factory=list)
    free: list[str] = field(default_factory=list)
    across_subjects: bool = False
    reimplemented: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)

    @property
    def has_f1(self) -> bool:
        return any(row.f1 for row in self.rows.values())

    def figure(self, row: str, column: str, *, f1: bool = False) -> str | None:
        if row not in self.rows or (f1 and not self.has_f1):
            return None
        figure = (self.rows[row].f1 if f1 else self.rows[row].figures)[list(self.columns).index(column)]
        return None if figure == "-" else figure

    def chosen_by(self, row: str, column: str) -> dict[str, Any]:
        """Return the settings that put a run into a cell. Unless they say otherwise, nothing is ablated."""
        return {"ablation": "full", **self.columns[column], **(self.rows[row].when if row in self.rows else {})}

    def place(self, settings: Mapping[str, str]) -> tuple[str, str] | None:
        """Return the row and column of flat settings. What the paper did not try gets a row of its own."""

        def fits(wanted: Mapping[str, Any]) -> bool:
            return all(settings.get(key) == str(value) for key, value in wanted.items())

        if (column := next((name for name, wanted in self.columns.items() if fits(wanted)), None)) is None:
            return None
        for row in self.rows:
            if fits(self.chosen_by(row, column)):
                return row, column
        keys = dict.fromkeys(["model", *(key for row in self.rows.values() for key in row.when), "ablation"])
        own = [settings[key] for key in keys if key in settings and key not in self.columns[column]]
        return ", ".join(value for value in own if value != "full"), column


@functools.cache
def paper_tables() -> dict[str, PaperTable]:
    stored = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    return {
        name: PaperTable(**table | {"rows": {label: PaperRow(**row) for label, row in table["rows"].items()}})
        for name, table in stored.items()
    }


def placed(preset: Published, settings: Mapping[str, str]) -> Published | None:
    """Return what was published for a run with these flat settings; its `accuracy` is None if nothing was."""
    if preset.dataset != settings["dataset"]:
        return None
    if preset.model not in (None, settings["model"]):
        preset = replace(preset, accuracy=None, std=None, f1=None)
    if preset.table is None:
        return preset
    if preset.table not in paper_tables():
        raise UserError(f"published.table={preset.table} is not allowed. {suggestion(preset.table, paper_tables())}")
    table = paper_tables()[preset.table]
    preset = replace(preset, best_test_epoch=settings["model"] in table.best_test_epoch)
    place = table.place({**settings, "ablation": settings["ablation"].replace("null", "full")})
    if place is None:
        return preset
    preset = replace(preset, row=place[0], column=place[1])
    if place[0] in table.rows and table.rows[place[0]].of_others:
        preset = replace(preset, best_test_epoch=False)
    figure = table.figure(*place)
    f1 = table.figure(*place, f1=True)
    if figure is None or (preset.accuracy is not None and preset.source != table.source):  # it states its own
        return preset
    mean, *std = map(float, figure.split("±"))
    return replace(
        preset,
        accuracy=mean,
        std=std[0] if std else None,
        f1=float(f1.split("±")[0]) if f1 else None,
        source=table.source + (", from that paper's own reimplementation" if place[0] in table.reimplemented else ""),
    )


def within_preset(published: Published) -> set[str]:
    """Return the settings that a run may change without departing from what was published."""
    if published.table is None or published.row is None or published.column is None:
        return set()
    table = paper_tables()[published.table]
    return {*table.free, *(table.chosen_by(published.row, published.column) if published.row in table.rows else ())}
