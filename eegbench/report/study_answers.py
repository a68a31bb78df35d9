"""The answers of the studies about one model: a table and a chart, in the terminal and as files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from eegbench.core.storage import write_text
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted
from eegbench.report import exports
from eegbench.report.words import Table, amount, figure, heading, signed, span, title, unit, with_deviation
from eegbench.runs.naming import marked
from eegbench.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Answer:
    name: str  # of its files
    run: Run  # any of the study's; it gives the title
    values: pd.DataFrame
    table: Table  # the same, as text
    draw: "Callable[[], Figure]"
    conclusion: str
    notes: Sequence[str] = ()

    @property
    def title(self) -> str:
        run = self.run
        data = marked(run.title, run.summary.simulated)
        return (
            f"{run.settings.model.name} on {data}, {run.settings.split.name}: {counted(len(run.subjects), 'subject')}"
        )

    def publish(self, folder: Path, terminal: Terminal) -> list[Path]:
        """Show it, write it into a folder, and return the files."""
        from eegbench.report.pictures import canvas

        files = {suffix: folder / f"{self.name}.{suffix}" for suffix in ("csv", "md", "png", "pdf")}
        write_text(files["csv"], exports.csv(self.values))
        blocks = [f"## {self.title}", exports.markdown_table(*self.table), self.conclusion, *self.notes]
        write_text(files["md"], "\n\n".join(blocks) + "\n")
        with canvas.drawing():
            for suffix in ("png", "pdf"):
                canvas.save(self.draw(), files[suffix], self.title)

        header, rows, left = self.table
        terminal.say(f"\n{self.title}", "bold")
        terminal.table(header, rows, left=left)
        for note in self.notes:
            terminal.say(f"note: {note}", "dim")
        terminal.say(self.conclusion, "bold")
        terminal.say(f"Picture, with CSV and Markdown beside it: {files['png']}")
        return list(files.values())


def calibration_answer(table: pd.DataFrame, run: Run, *, ends_transductive: bool) -> Answer:
    from eegbench.report.pictures.calibration import by_seconds

    metric = run.settings.metric
    header = ["what is known of the new person", "seconds", f"{heading(title(metric), metric)} [95% interval]"]
    rows = [
        [row["known"], f"{row['seconds']:.0f}", figure(row[metric], metric) + span(row["low"], row["high"], metric)]
        for row in table.to_dict("records")
    ]
    conclusion = (
        f"Every row is scored on the same trials, in samples of {run.inputs.sample_seconds:g} s; "
        f"chance is {amount(table['chance'][0], metric)}."
    )
    if ends_transductive:
        conclusion += " The last row is transductive, and no new user can have it."
    return Answer("calibration", run, table, (header, rows, 1), lambda: by_seconds(table, metric), conclusion)


def shortcuts_answer(table: pd.DataFrame, subjects: list[pd.Series], sound: Run, notes: Sequence[str]) -> Answer:
    """`subjects` has each row's score by subject. The first row is the sound one, and the last has all shortcuts."""
    from eegbench.report.pictures.scores import shortcut_claims

    metric = sound.task.plain
    gain = "gain in points" if unit(metric) else "gain"
    header = ["protocol", "marks", heading(title(metric), metric), f"{gain} [95% interval]"]
    rows = [
        [
            row["protocol"],
            row["marks"],
            with_deviation(row[metric], row[f"{metric}_std"], metric),
            signed(row["gain"], metric) + span(row["gain_low"], row["gain_high"], metric) if number else "",
        ]
        for number, row in enumerate(table.to_dict("records"))
    ]
    first, last = table[metric].iloc[[0, -1]]
    conclusion = (
        f"The sound score is {amount(first, metric)} (chance {amount(sound.summary.chance, metric)}). With all the "
        f"shortcuts, the same model on the same data would claim {amount(last, metric)}."
    )
    if not sound.access.whole_trial_smoothing:
        conclusion += " Only the first row says how it does on new data as it arrives."
    return Answer(
        "shortcuts",
        sound,
        table,
        (header, rows, 2),
        lambda: shortcut_claims(table, subjects, metric),
        conclusion,
        notes,
    )
