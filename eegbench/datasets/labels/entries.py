"""What labelling works on, and what it reports."""

from dataclasses import dataclass, field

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

    def __str__(self) -> str:
        session = f", session {self.session_name or self.session}" if self.session_name or self.session > 1 else ""
        return f"subject {self.subject}{session}, trial {self.name or self.number}"


@dataclass
class Labelling:
    """What `inspect` shows of it."""

    ratings: dict[str, list[float]] = field(default_factory=dict)  # those that count
    thresholds: tuple[float, ...] = ()  # none for each subject's median
    joined: list[list[str]] = field(default_factory=list)  # a header, and the first rows of a join


def left_out(entries: list[Entry], reason: str, findings: Findings) -> None:
    if entries:
        findings.warnings.append(f"Left out {counted(len(entries), 'trial')} {reason}: {listing(entries, 4, '; ')}.")
