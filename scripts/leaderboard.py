"""Remake the tables and the chart of docs/leaderboard.md.

python -m scripts.leaderboard DATA     DATA holds eegmmidb/, eegmat/ and sam40/; --download fetches the first two
"""

import argparse
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import eegbench
from eegbench.core.terminal import percent
from eegbench.report import main_table_files, page
from eegbench.report.comparison import Comparison, compare
from eegbench.report.main_table import MainTable
from eegbench.report.markup import markdown_table
from eegbench.report.verdicts import untrained
from eegbench.report.words import span

DOCS = Path(__file__).parents[1] / "docs"
SUBJECTS = {"eegmmidb": [1, 2, 3, 4, 26, 38, 40, 50], "eegmat": ["0-17"], "sam40": ["1-12"]}
BASELINES = ("majority", "linear", "svm", "riemann")
SECONDS = 8


@dataclass(frozen=True)
class Board:
    """One main table: a benchmark on each of its data sets."""

    title: str
    folder: str
    networks: Sequence[str]
    words: Sequence[str]
    sets: Sequence[str] = tuple(SUBJECTS)


_NETWORKS = ("mvgt", "cugcn", "cagten", "dgcnn", "eegnet")
# sam40 has three recordings of each class, so with three parts every role gets both classes.
_ADAPTING = ("normalize=train", "split=supervised_da", "split.n_folds=3", "split.rotations=1")
BOARDS = (
    Board("No calibration", "uncalibrated", _NETWORKS, ["normalize=train"]),
    Board("Transductive", "transductive", [*_NETWORKS, "rgnn", "dann"], ["normalize=subject"]),
    Board("Adapted with labelled trials", "adapted", ["vbhgnn"], _ADAPTING, ["sam40"]),
)


def _settings(name: str, arguments: argparse.Namespace, folder: Path) -> dict[str, Any]:
    return {
        "dataset": name,
        "dataset__root": arguments.data / name,
        "dataset__subjects": "all" if arguments.subjects == "all" else SUBJECTS[name],
        **({} if name == "sam40" else {"dataset__download": arguments.download}),
        "pictures": False,
        "output_dir": arguments.output_dir,
        "hydra__run__dir": folder / name,
    }


def without_times(table: MainTable) -> MainTable:
    """They tell of one machine and its load. docs/performance.md has those that were measured with care."""
    rows, footer = ({label: cells[:-1] for label, cells in part.items()} for part in (table.rows, table.footer))
    return replace(table, costs=table.costs[:-1], rows=rows, footer=footer, notes=table.notes[:-1])


def _section(title: str, comparison: Comparison) -> str:
    table = comparison.main
    sentences = list(comparison.across_verdicts)
    statuses: dict[str, list[str]] = {}
    for column, heading in zip(table.columns, table.headings, strict=True):
        sentences += [f"On {heading.dataset}: {sentence}" for sentence in untrained(column.ranking)]
        for check in comparison.group_of(column.ranking).checks:
            statuses.setdefault(check.name, []).append(check.status)
    header = ["check", *(heading.dataset for heading in table.headings)]
    checked = [[name, *of_sets] for name, of_sets in statuses.items() if set(of_sets) != {"not checkable"}]
    checklist = markdown_table(header, checked, len(header))
    return f"### {title}\n\n{main_table_files.markdown(without_times(table), sentences)}\n{checklist}"


def _shortcuts(table: pd.DataFrame) -> str:
    rows = []
    for row in table.itertuples():
        gain = f"{100 * row.gain:+.1f}{span(row.gain_low, row.gain_high)}" if row.Index else ""
        rows.append([row.protocol, percent(row.accuracy), gain])
    header = ["protocol", "accuracy on 1 s", "gain in points"]
    return f"### What shortcuts would claim for linear on eegmat\n\n{markdown_table(header, rows, 1)}"


def write_page(folder: Path, shortcuts: pd.DataFrame | None) -> None:
    """`folder` has the runs of the `BOARDS`."""
    comparisons = {
        board.title: compare([folder / board.folder], seconds=SECONDS, tuned="only", baselines=BASELINES)
        for board in BOARDS
        if (folder / board.folder).exists()
    }
    parts = [_section(title, comparison) for title, comparison in comparisons.items()]
    if shortcuts is not None:
        parts.append(_shortcuts(shortcuts))
    (DOCS / "images/leaderboard.png").write_bytes(page.main_chart(comparisons[BOARDS[0].title])["main_chart.png"])
    file = DOCS / "leaderboard.md"
    start, _, end = re.split(r"<!-- /?tables -->", file.read_text(encoding="utf-8"))
    file.write_text(start + "\n\n".join(["<!-- tables -->", *parts, "<!-- /tables -->"]) + end, encoding="utf-8")
    print(f"\nThe tables are in {file}, and the runs in {folder}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--subjects", choices=["listed", "all"], default="listed", help="listed: those of the page")
    parser.add_argument("--sets", nargs="+", choices=list(SUBJECTS), default=list(SUBJECTS))
    parser.add_argument("--networks", nargs="+", help="in place of those that are tested across subjects")
    parser.add_argument("--download", action="store_true")
    parser.add_argument("--output-dir", type=Path, default=Path("outputs"))
    arguments = parser.parse_args()

    folder = arguments.output_dir / f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_leaderboard"
    for name in arguments.sets:  # so that missing files show at once
        eegbench.run(model="majority", quiet=True, **_settings(name, arguments, folder / "files"))
    for board in BOARDS:
        networks = _chosen(board, arguments.networks)
        for name in (name for name in arguments.sets if name in board.sets):
            models = f"model={','.join([*BASELINES, *networks])}"
            eegbench.benchmark(models, *board.words, **_settings(name, arguments, folder / board.folder))
    shortcuts = None
    if "eegmat" in arguments.sets:
        shortcuts = eegbench.shortcuts("model=linear", **_settings("eegmat", arguments, folder / "shortcuts"))
    write_page(folder, shortcuts)


def _chosen(board: Board, wanted: Sequence[str] | None) -> Sequence[str]:
    """A network that trains on the tested person's samples has a place among the transductive ones only."""
    if wanted is None or board.words is _ADAPTING:
        return board.networks
    return [name for name in wanted if name in board.networks or name not in ("rgnn", "dann")]


if __name__ == "__main__":
    try:
        main()
    except eegbench.UserError as error:
        raise SystemExit(f"error: {error}") from None
