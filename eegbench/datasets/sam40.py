"""SAM 40 (Ghosh et al. 2022): rest and three demanding tasks, with self-rated stress. It is not emotion data."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Literal, get_args

from eegbench.core.errors import Findings, UserError
from eegbench.core.options import Selection
from eegbench.core.text import counted, listing
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.datasets.downloads import DownloadedDataset, one_copy
from eegbench.datasets.labels.rated import UNREAD, Labelled
from eegbench.datasets.trials import Listed
from eegbench.formats import tables, workbooks

Task = Literal["relax", "arithmetic", "stroop", "mirror_image"]
TASKS: tuple[str, ...] = get_args(Task)
_RATED_AS = {"maths": "arithmetic", "symmetry": "mirror_image", "stroop": "stroop"}
_FILE = re.compile(rf"({'|'.join(TASKS)})_sub_(\d+)_trial([1-3])\.mat", re.IGNORECASE)
_REPEATS = 3
_USUAL_THRESHOLD = 5


@dataclass(kw_only=True)
class Sam40(ContinuousDataset, DownloadedDataset, Labelled):
    tasks: Selection[Task]
    target: Literal["task", "stress"]

    name = "sam40"
    apply_at = "https://doi.org/10.6084/m9.figshare.14562090.v1"
    layout = "scales.xls and filtered_data/<Task>_sub_<n>_trial<k>.mat"
    scale = (1.0, 10.0)
    classes = ("low", "high")
    unread = (*UNREAD, "root", "tasks")

    def __post_init__(self) -> None:
        Labelled.__post_init__(self)
        if self.target == "task" and (self.threshold not in (None, _USUAL_THRESHOLD) or self.tie != "low"):
            raise UserError(
                "dataset.threshold, dataset.tie and task=regression need the ratings: dataset.target=stress."
            )
        if self.target == "stress" and self.threshold is None:
            raise UserError("dataset.target=stress needs dataset.threshold.")

    @property
    def rated(self) -> bool:
        return self.target == "stress"

    def class_order(self) -> tuple[str, ...]:
        return super().class_order() if self.rated else tuple(t for t in TASKS if t in (self.tasks or TASKS))

    def rows(self, findings: Findings) -> list[Listed]:
        tasks = [task for task in TASKS if task in (self.tasks or TASKS)]
        if self.target == "stress" and "relax" in tasks:
            if tasks == ["relax"]:
                raise UserError("relaxing was not rated. Set dataset.tasks=[arithmetic,stroop,mirror_image].")
            findings.notes.append("Relaxing was not rated, so its trials are left out.")
            tasks.remove("relax")
        files = list(self.files())
        copies = defaultdict(list)
        for path in files:
            if (name := _FILE.fullmatch(path.name)) and name[1].lower() in tasks and path.parent.name != "raw_data":
                copies[int(name[2]), name[1].lower(), int(name[3])].append(path)
        if not copies:
            raise self.missing(f"filtered recordings of {listing(tasks)}")
        subjects = sorted(int(name) for name, _ in self.choose((str(subject), 1) for subject, *_ in copies))
        wanted = list(product(subjects, tasks, range(1, _REPEATS + 1)))
        if absent := [f"subject {s} {task} {k}" for s, task, k in wanted if (s, task, k) not in copies]:
            findings.notes.append(f"No file for {counted(len(absent), 'trial')}: {listing(absent, 6)}.")

        ratings = self._ratings(files, findings) if self.target == "stress" else {}
        rows = []
        unrated = []
        for subject, task, repeat in [key for key in wanted if key in copies]:
            path = one_copy(copies[subject, task, repeat], findings)
            rating = ratings.get((subject, task, repeat))
            if self.target == "stress" and rating is None:
                unrated.append(path.name)
                continue
            number = _REPEATS * TASKS.index(task) + repeat
            stimulus = task if self.target == "stress" else ""  # otherwise the task is what is to be recognised
            given = {} if rating is None else {"stress": rating}
            rows.append(Listed(str(subject), label=task, ratings=given, number=number, stimulus=stimulus, path=path))
        if unrated:
            (findings.warnings if rows else findings.problems).append(
                f"Left out {counted(len(unrated), 'trial')} without a rating in scales.xls: {listing(unrated, 4)}."
            )
        return rows

    def _ratings(self, files: list[Path], findings: Findings) -> dict[tuple[int, str, int], float]:
        copies = [path for path in files if path.name.lower() == "scales.xls"]
        if not copies and (above := self.folder.absolute().parent / "scales.xls").is_file():
            copies = [above]
        if not copies:
            raise self.missing("scales.xls, which holds the ratings,")
        path = one_copy(copies, findings)
        try:
            return read_scales(path)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None


def read_scales(path: Path) -> dict[tuple[int, str, int], float]:
    """Return the ratings by subject, task and repeat. One header row names the repeats, and the next the tasks."""
    for rows in workbooks.sheets(path).values():
        for index, row in enumerate(rows[1:], 1):
            if set(_RATED_AS) <= {cell.casefold() for cell in row}:
                return _ratings(_columns(rows[index - 1], row), rows, index + 1)
    raise UserError("found no header row with Maths, Symmetry and Stroop.")


def _columns(repeats: list[str], tasks: list[str]) -> dict[int, tuple[str, int]]:
    columns = {}
    repeat = 0
    for column, (above, task) in enumerate(zip(repeats, tasks, strict=True)):
        if found := re.fullmatch(r"trial[ _]?(\d)", above.casefold()):
            repeat = int(found[1])
        if task.casefold() in _RATED_AS:
            columns[column] = _RATED_AS[task.casefold()], repeat
    if sorted(columns.values()) != sorted(product(_RATED_AS.values(), range(1, _REPEATS + 1))):
        raise UserError("its two header rows do not name each task once under each of Trial_1 to Trial_3.")
    return columns


def _ratings(
    columns: dict[int, tuple[str, int]], rows: list[list[str]], first: int
) -> dict[tuple[int, str, int], float]:
    ratings = {}
    seen = set()
    for number, row in enumerate(rows[first:], first + 1):
        if not any(row):
            continue
        subject = row[min(columns) - 1]
        if not subject.isdecimal() or int(subject) in seen:
            raise UserError(f"row {number}: {subject!r} is not the number of a new subject.")
        seen.add(int(subject))
        for column, (task, repeat) in columns.items():
            if not tables.is_missing(row[column]):
                if not re.fullmatch(r"[1-9](\.\d+)?|10", row[column]):
                    raise UserError(f"row {number}: {row[column]!r} is not a rating from 1 to 10.")
                ratings[int(subject), task, repeat] = float(row[column])
    return ratings
