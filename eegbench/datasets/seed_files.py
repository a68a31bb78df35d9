"""Which file of a SEED or SEED-IV download is which subject's which session."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.datasets.downloads import one_copy
from eegbench.formats import matfile

SESSIONS = 3
SUBJECTS = 15
SIGNAL_KEY = re.compile(r".*eeg_?(\d+)")
FEATURE_KEY = re.compile(r"(?:de|psd|dasm|rasm|asm|dcau)_(?:LDS|movingAve)\d+")
_FILE_NAME = re.compile(r"(\d+|[a-z]+)_(\d{8}|[1-3])\.mat", re.IGNORECASE)
_SESSION_FOLDER = re.compile(r"(?:session[ _-]?)?([1-3])", re.IGNORECASE)
_FOUR_SECONDS = re.compile(r"(?<!\d)4s$", re.IGNORECASE)


@dataclass(frozen=True)
class SessionFile:
    path: Path
    person: str
    date: str
    session: int | None  # where the name or the folder says it


def stated_session(path: Path) -> int | None:
    """Return the session that a file's name (`7_2.mat`) or else its folder (`2/`) gives."""
    found = re.search(r"_([1-3])$", path.stem) or _SESSION_FOLDER.fullmatch(path.absolute().parent.name)
    return int(found[1]) if found else None


def sort_by_content(paths: Iterable[Path], findings: Findings) -> dict[str, list[SessionFile]]:
    """Group recordings as `signals`, `features` or `features_4s`, by looking into one file of each folder."""
    folders = defaultdict(list)
    for path in paths:
        if name := _FILE_NAME.fullmatch(path.name):
            person = str(int(name[1])) if name[1].isdecimal() else name[1].lower()
            folders[path.absolute().parent].append(SessionFile(path, person, name[2], stated_session(path)))

    groups: dict[str, list[SessionFile]] = defaultdict(list)
    for parent, files in folders.items():
        if any(part.lower().startswith(("eye_feature", "eye_raw")) for part in parent.parts[-2:]):
            continue  # SEED-IV's eye-tracking folders repeat the EEG files' names
        content = _content(files, findings)
        if content == "features" and any(_FOUR_SECONDS.search(part) for part in parent.parts[-2:]):
            content = "features_4s"
        if content:
            groups[content] += [_unless_in_own_folder(file, files) for file in files]
    return groups


def _unless_in_own_folder(file: SessionFile, beside: list[SessionFile]) -> SessionFile:
    """A folder `2/` that holds all of a person's dates is named after the subject, not after a session."""
    dates = {other.date for other in beside if other.person == file.person and len(other.date) > 1}
    return replace(file, session=None) if file.date in dates and len(dates) == SESSIONS else file


def _content(files: list[SessionFile], findings: Findings) -> str | None:
    unreadable = Findings()
    for file in files:
        with unreadable.collecting(str(file.path)):
            names = matfile.variable_names(file.path)
            if any(FEATURE_KEY.fullmatch(name) for name in names):
                return "features"
            if any(SIGNAL_KEY.fullmatch(name) for name in names):
                return "signals"
    findings.problems += unreadable.problems
    return None


def number_subjects(files: list[SessionFile], findings: Findings) -> dict[str, list[SessionFile]]:
    """Group files by subject. The earliest release has names, which sort into the order of the numbers."""
    people = defaultdict(list)
    for file in files:
        people[file.person].append(file)
    named = sorted(person for person in people if not person.isdecimal())
    if len(named) == len(people) == SUBJECTS:
        return {str(number): people[person] for number, person in enumerate(named, 1)}
    if len(named) == len(people):
        findings.notes.append("The files carry names and some subjects are absent, so subjects keep these names.")
        return people
    if named:
        strays = [file.path.name for person in named for file in people[person]]
        findings.warnings.append(f"Ignored, since the other files' names start with a number: {listing(strays)}.")
    return {person: found for person, found in people.items() if person.isdecimal()}


def number_sessions(subject: str, files: list[SessionFile], usual: int, findings: Findings) -> dict[int, Path]:
    """Give a subject's files their sessions: as stated by name or folder, else by the rank of the date.

    `usual` is the most dates that any subject has. With fewer, the rank could shift the numbers.
    """
    dates = sorted({file.date for file in files})
    ranked = [file for file in files if file.session is None]
    if ranked and (len(ranked) < len(files) or len(dates) < min(usual, SESSIONS) or len(dates) > SESSIONS):
        raise UserError(
            f"subject {subject} has {counted(len(files), 'file')} ({listing(file.path.name for file in files)}) "
            f"for {SESSIONS} sessions, so the dates do not tell which session is which.\n"
            f"Restore one file for each session, rename these to {subject}_<session>.mat, "
            "or leave the subject out with dataset.subjects."
        )
    if ranked and len(dates) < SESSIONS:
        findings.warnings.append(
            f"Each subject has {len(dates)} of {SESSIONS} session files. They are numbered from 1 by date, which is "
            "wrong if an earlier session is missing; rename them to <subject>_<session>.mat to be sure."
        )
    copies = defaultdict(list)
    for file in files:
        copies[file.session or dates.index(file.date) + 1].append(file.path)
    return {session: one_copy(paths, findings) for session, paths in copies.items()}
