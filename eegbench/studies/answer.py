"""The answer of a study about one model: a table and a chart, in the terminal and as files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from eegbench.comparison import exports
from eegbench.comparison.tables import Table
from eegbench.results.naming import marked
from eegbench.results.run import Run
from eegbench.storage import write_text
from eegbench.studies.study import Study
from eegbench.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Answer:
    values: pd.DataFrame
    table: Table  # the same, as text
    draw: "Callable[[], Figure]"
    conclusion: str
    notes: Sequence[str] = ()

    def publish(self, study: Study, name: str, run: Run) -> None:
        """`name` is that of the files. `run` is any of the study's, and gives the title."""
        from eegbench.pictures import canvas

        title = f"{run.config['model']['name']} on {marked(run.title, run.summary.simulated)}"
        title += f", {run.config['split']['name']}: {counted(len(run.subjects), 'subject')}"
        files = [study.folder / f"{name}.{suffix}" for suffix in ("csv", "md", "png", "pdf")]
        write_text(files[0], exports.csv(self.values))
        blocks = [f"## {title}", exports.markdown_table(*self.table), self.conclusion, *self.notes]
        write_text(files[1], "\n\n".join(blocks) + "\n")
        with canvas.drawing():
            for file in files[2:]:
                canvas.save(self.draw(), file, title)
        study.files += files

        (header, rows, left), terminal = self.table, study.terminal
        terminal.say(f"\n{title}", "bold")
        terminal.table(header, rows, left=left)
        for note in self.notes:
            terminal.say(f"note: {note}", "dim")
        terminal.say(self.conclusion, "bold")
        terminal.say(f"Picture, with CSV and Markdown beside it: {files[2]}")
