"""What labelling works on, and what it reports."""

from dataclasses import dataclass, field
from pathlib import Path

from eegbench.errors import Findings
from eegbench.text import counted, listing


@dataclass
class Entry:
    """A trial without its signal. Labelling sets its `label`, which stays empty if the trial is left out."""

    subject: str
    session: int
    number: int
    ordinal: tuple[int, int]
    label: str
    ratings: dict[str, float]
    stimulus: str
    session_name: str = ""
    name: str = ""
    has_a_place: bool = True  # whether `ordinal` is its place in time, and not merely in a file
    logged: tuple[int, int] | None = None
    cells: dict[str, str] = field(default_factory=dict)  # of its row in a manifest, by plain heading

    def __str__(self) -> str:
        session = f", session {self.session_name or self.session}" if self.session_name or self.session > 1 else ""
        return f"subject {self.subject}{session}, trial {self.name or self.number}"


@dataclass(frozen=True)
class Line:
    """A row of a table of labels. What its table does not tell is empty."""

    file: Path
    row: int
    subject: str = ""
    session: str = ""
    trial: str = ""
    stimulus: str = ""
    block: str = ""
    rater: str = ""
    key: str = ""  # the cell of the column that `dataset.key` names
    label: str = ""
    ratings: dict[str, float] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # the cells that might name its trial, by heading
    is_counted: bool = False  # whether `trial` was worked out from counters, and so is only a place in an order
    practice_before: int = 0  # how many rows of practice come just before it

    @property
    def place(self) -> str:
        return f"{self.file.name}, row {self.row}"


Pairs = list[tuple[Entry, Line | None]]


@dataclass
class Labelling:
    """What `inspect` shows of it."""

    ratings: dict[str, list[float]] = field(default_factory=dict)  # those that count
    thresholds: tuple[float, ...] = ()  # none for each subject's median
    joined: list[list[str]] = field(default_factory=list)  # a header, and the first rows of a join


def left_out(entries: list[Entry], reason: str, findings: Findings) -> None:
    if entries:
        findings.warnings.append(f"Left out {counted(len(entries), 'trial')} {reason}: {listing(entries, 4, '; ')}.")
