"""The tables of a BIDS folder that lie apart from a recording: participants.tsv, scans.tsv and beh/."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegbench.core.errors import Findings
from eegbench.formats.sidecars import Sidecar

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:")


def places(sessions: Iterable[Path], encoding: str | None) -> dict[str, int]:
    """Return each file's place in its session, where scans.tsv gives every recording a time of its own."""
    found: dict[str, int] = {}
    for path in (path for folder in sessions for path in folder.glob("*_scans.tsv")):
        with Findings().collecting():  # the table is optional, and without it the order is unknown
            table = Sidecar(path, ["filename"], encoding)
            scans = zip(table.texts("acq_time"), table.texts("filename"), strict=True)
            timed = sorted((time, Path(name).name) for time, name in scans if "_eeg." in name)
            if len({time for time, _ in timed if _ISO_TIME.match(time)}) == len(timed):
                found |= {name: place for place, (_, name) in enumerate(timed, 1)}
    return found


def participants(root: Path, column: str, encoding: str | None) -> dict[str, str]:
    """Return a column of participants.tsv by subject, if it has that."""
    if (path := root / "participants.tsv").is_file():
        with Findings().collecting():
            table = Sidecar(path, ["participant_id", column], encoding)
            names = [name.removeprefix("sub-") for name in table.texts("participant_id")]
            return dict(zip(names, table.labels(column), strict=True))
    return {}


def has_columns(path: Path | None, names: Sequence[str], encoding: str | None) -> bool:
    with Findings().collecting():
        return bool(path and path.is_file() and Sidecar(path, names, encoding))
    return False


def behaviour(recording: Path) -> Path | None:
    """Return the table in beh/ that has the recording's name, in any case, or else that name without its run."""
    stem = recording.stem.removesuffix("eeg").casefold()
    tables = {path.name.casefold(): path for path in sorted(recording.parents[1].glob("beh/*"), reverse=True)}
    return tables.get(f"{stem}beh.tsv") or tables.get(re.sub(r"run-[^_]+_", "", stem) + "beh.tsv")


def unrecorded(root: Path, present: Iterable[Path]) -> list[Path]:
    """Return the sidecars of recordings that are not there."""
    stems = {path.stem.removesuffix("eeg").casefold() for path in present}
    sidecars = (
        path
        for pattern in (
            "sub-*/eeg/*_eeg.*",
            "sub-*/*/eeg/*_eeg.*",
            "sub-*/eeg/*_events.tsv",
            "sub-*/*/eeg/*_events.tsv",
        )
        for path in root.glob(pattern)
    )
    found = {
        re.sub(r"(eeg|events)$", "", path.stem).casefold(): path
        for path in sorted(sidecars)
        if path.name.startswith("sub-")
    }
    return [path for stem, path in found.items() if not any(each.startswith(stem) for each in stems)]
