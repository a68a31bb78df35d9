"""Text exports whose columns are named in their recorder's own way, or not at all."""

import json
import re
from pathlib import Path

from eegbench.core.errors import UserError
from eegbench.formats import tables
from eegbench.formats.columns import Column

# By the number of columns: the counter's, and the first and the end of the EEG. From BrainFlow 5.24's own descriptions
# of Cyton, Cyton with Daisy, Ganglion, Muse 2 and Unicorn. The last two columns are always the time and the marker.
_BRAINFLOW = {24: (0, 1, 9), 32: (0, 1, 17), 15: (0, 1, 5), 8: (0, 1, 5), 19: (15, 0, 8)}
_UNIX_SECONDS = re.compile(r"[1-3]\d{9}([.,]\d+)?")
_ENOBIO_CHANNELS = (8, 20, 32)


def listed_above(above: list[str]) -> list[Column] | None:
    """Emotiv's TestBench names the columns inside its one line of metadata, and OpenSignals in a line of JSON."""
    if above and "OpenSignals" in above[0]:
        return _opensignals(above)
    listed = re.search(r"\blabels:\s*([^,;\t]+)", above[-1]) if above else None
    return [Column(name) for name in listed[1].split()] if listed else None


def _opensignals(above: list[str]) -> list[Column]:
    try:
        (device,) = json.loads(next(line for line in above if "{" in line).lstrip("# ")).values()
        names = ["Counter" if name == "nSeq" else name for name in map(str, device["column"])]
        return [Column(name if name in (*device["label"], "Counter") else f"Digital {name}") for name in names]
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError):
        raise UserError("its OpenSignals header does not describe the columns of exactly one device.") from None


def unnamed(above: list[str], first: list[str]) -> list[Column] | None:
    return _openbci(above, first) if re.search(r"%\s*OpenBCI", "\n".join(above)) else _brainflow(first)


def _openbci(above: list[str], first: list[str]) -> list[Column]:
    """Before it named its columns, OpenBCI wrote the counter, the EEG, three more inputs, and then perhaps times."""
    cells = [cell for cell in first if cell]
    times = [":" in cell or len(cell.partition(".")[0]) >= 10 for cell in cells]
    inputs = times.index(True) - 1 if any(times) else len(cells) - 1
    stated = re.search(r"Number of channels\s*=\s*(\d+)", "\n".join(above))
    count = min(inputs, int(stated[1]) if stated else max((n for n in (4, 8, 16) if n <= inputs), default=inputs))
    return [
        Column("Sample Index"),
        *(Column(f"EXG Channel {index}") for index in range(count)),
        *(Column(f"Aux {index}", auxiliary=True) for index in range(inputs - count)),
        *[Column("Timestamp")] * (len(cells) - 1 - inputs),
        *[Column()] * (len(first) - len(cells)),
    ]


def _brainflow(first: list[str]) -> list[Column] | None:
    if len(first) not in _BRAINFLOW or not _UNIX_SECONDS.fullmatch(first[-2]):
        return None
    counter, start, end = _BRAINFLOW[len(first)]
    if not re.fullmatch(r"\d+([.,]0+)?", first[counter]):
        return None
    columns = [
        Column(f"EXG Channel {index - start}") if start <= index < end else Column(f"Aux {index}", auxiliary=True)
        for index in range(len(first) - 2)
    ]
    columns[counter] = Column("Sample Index")
    return [*columns, Column("Timestamp", "s"), Column("Aux marker", auxiliary=True)]


def enobio(path: Path, width: int) -> tuple[list[Column], float | None]:
    """Return the columns and the rate of an .easy file: EEG in nV, perhaps other sensors, a marker and the time."""
    info = path.with_suffix(".info")
    text = tables.decode(info.read_bytes()) if info.is_file() else ""
    names = re.findall(r"^\s*Channel \d+: *(\S.*?)\s*$", text.partition("EEG montage")[2], re.MULTILINE)
    count = len(names) or max((n for n in _ENOBIO_CHANNELS if n <= width - 2), default=0)
    if not 0 < count <= width - 2:
        raise UserError(f"its {width} columns are too few for {count or 8} channels, a marker and the time.")
    rate = re.search(r"EEG sampling rate: *(\d+)", text)
    eeg = [Column(name, "nV") for name in names or (f"EXG Channel {index}" for index in range(count))]
    others = [Column(f"Aux {index}", auxiliary=True) for index in range(width - 2 - count)]
    return [*eeg, *others, Column("Marker"), Column("Timestamp", "ms")], float(rate[1]) if rate else None
