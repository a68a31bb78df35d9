"""Joining by a column that names each row's stimulus or event, or that the trials' own table has too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eegbench.core.errors import UserError
from eegbench.datasets.labels.table import BY_ORDER, Line
from eegbench.datasets.labels.visits import Pairs, Visit, matched
from eegbench.datasets.trials import TrialInfo
from eegbench.formats.tables import plain_heading
from eegbench.formats.vocabulary import numbers_in, plain, role_of, stem


@dataclass(frozen=True)
class Key:
    heading: str
    cell: Callable[[Line], str]
    name: Callable[[TrialInfo], str]  # what the trials have for it
    spellings: dict[str, str]  # from the trials' names to the `plain` cells
    may_be_codes: bool  # whether triggers stand in for stimuli, which may as well be kinds of trial

    def agrees(self, trial: TrialInfo, line: Line) -> bool:
        """An empty cell agrees with anything."""
        if not (self.name(trial) and self.cell(line)):
            return True
        return self.spellings.get(self.name(trial)) == plain(self.cell(line))

    def difference(self, trial: TrialInfo, line: Line) -> str:
        return f"{line} has {self.heading} {self.cell(line)}, but {trial} is {self.name(trial)}"


def key_of(heading: str | None, trials: Sequence[TrialInfo], lines: Sequence[Line]) -> Key | None:
    """Return a column as a key, if the trials have any of its names: in such a column, as stimuli or as events."""
    if heading is None:
        return None
    role = role_of(heading)

    def cell(line: Line) -> str:
        return line.cells.get(plain_heading(heading), "")

    theirs = set(map(cell, lines)) - {""}
    sources: dict[str, Callable[[TrialInfo], str]] = {
        "cell": lambda trial: trial.cells.get(plain_heading(heading), ""),
        "stimulus": lambda trial: "" if role == "event" else trial.stimulus,
        "event": lambda trial: trial.label,
    }
    for source, name in sources.items():
        ours = set(map(name, trials)) - {""}
        spellings = matched(ours, theirs, plain) or matched(ours, theirs, stem)
        if not spellings and any(all(plain(word).isdecimal() for word in side) for side in (ours, theirs)):
            spellings = matched(ours, theirs, numbers_in)  # the code 3 is the marker `S  3`
        if spellings:
            are_numbers = all(map(str.isdecimal, spellings.values()))
            return Key(heading, cell, name, spellings, (role, source) == ("stimulus", "event") and are_numbers)
    return None


def by_key(key: Key, visit: Visit, *, is_chosen: bool) -> Pairs:
    """Unless the user has chosen this key, a subject's row serves one trial only."""
    wanted = set(key.spellings.values())
    rows: dict[str | None, Line] = {}
    for line in visit.lines:
        first = rows.setdefault(plain(key.cell(line)), line)
        if plain(key.cell(line)) in wanted and repr((first.label, first.ratings)) != repr((line.label, line.ratings)):
            way_out = "add the column subject"
            if line.subject:
                way_out = f"add the column trial, or set dataset.key={BY_ORDER} if the rows are in the trials' order"
            raise UserError(
                f"{first} and {line} both have {key.heading} {key.cell(line)}, with different labels.\n"
                f"If they are of different trials, {way_out}."
            )
    pairs = [(trial, rows.get(key.spellings.get(key.name(trial)))) for trial in visit.trials]
    served: dict[Line, TrialInfo] = {}
    for trial, row in pairs:
        if row and not is_chosen and (row.subject or key.may_be_codes):
            other = served.setdefault(row, trial)
            if (other.session, other.ordinal or other.number) != (trial.session, trial.ordinal or trial.number):
                raise UserError(
                    f"by its {key.heading} {key.cell(row)}, {row} would label both {other} and {trial}.\n"
                    f"If that is meant, set dataset.key={key.heading}. If the rows are in the trials' order, set "
                    f"dataset.key={BY_ORDER}."
                )
    return pairs
