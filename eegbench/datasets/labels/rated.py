"""The settings that turn any data set's columns and ratings into classes. They apply after the cache."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import ClassVar

from eegbench.datasets.base import Dataset
from eegbench.datasets.labels import joining
from eegbench.datasets.labels.entries import Entry, Labelling, Line, left_out
from eegbench.datasets.labels.ratings import LEVELS, Scale, Threshold, Tie, doubtful, level, no_answers
from eegbench.datasets.labels.table import Wanted, read_labels
from eegbench.errors import Findings, UserError
from eegbench.text import listing

UNREAD = (*Dataset.unread, "target", "threshold", "tie", "scale", "labels", "key")
_MOST_NUMERIC_CLASSES = 4  # more get a note
_DOUBTFUL_CLASSES = 20
_IMPOSSIBLE_CLASSES = 200


@dataclass(kw_only=True)
class Labelled(Dataset):
    target: str | tuple[str, ...] | None = None
    threshold: Threshold = None
    tie: Tie = "low"
    scale: Scale | None = None
    labels: str | None = None
    key: str | None = None

    has_tables_of_its_own: ClassVar[bool] = False  # of labels, to which `key` may apply

    def __post_init__(self) -> None:
        given = self.scale
        self.scale = self.scale or type(self).scale  # a built-in set knows its own
        if self.key and not self.labels and not self.has_tables_of_its_own:
            raise UserError("dataset.key names a column of dataset.labels, which is not set.")
        if self.scale and self.scale[0] >= self.scale[1]:
            raise UserError("dataset.scale needs the lowest rating first, as in [1,9].")
        if self.threshold is None and (len(self.targets) > 1 or self.tie != "low"):
            raise UserError(
                f"dataset.{'tie' if self.tie != 'low' else 'target with several names'} needs dataset.threshold."
            )
        if self.threshold is None and given and not self.targets:
            raise UserError("dataset.scale applies to the numbers in dataset.target, which is not set.")
        if self.thresholds not in (self.thresholds[:1], tuple(sorted(set(self.thresholds)))[:2]) or not self.thresholds:
            raise UserError("dataset.threshold takes one number, two in rising order, or median.")
        if self.rated and self.scale and self.threshold != "median":
            for each in self.thresholds:
                if not self.scale[0] <= each <= self.scale[1]:
                    raise UserError(
                        f"dataset.threshold={each:g} is outside the rating scale, "
                        f"{self.scale[0]:g} to {self.scale[1]:g}."
                    )

    @property
    def targets(self) -> tuple[str, ...]:
        return (self.target,) if isinstance(self.target, str) else tuple(self.target or ())

    @property
    def rated(self) -> bool:
        """Whether the classes come from ratings."""
        return self.threshold is not None

    @property
    def thresholds(self) -> tuple[float, ...]:
        """Under `median`, they apply to a rating less its subject's median."""
        if isinstance(self.threshold, str) or self.threshold is None:
            return (0.0,)
        return tuple(self.threshold) if isinstance(self.threshold, tuple | list) else (self.threshold,)

    def class_order(self) -> tuple[str, ...]:
        if self.rated and len(self.targets) > 1:
            return ()
        return LEVELS[2] if self.rated and len(self.thresholds) == 2 else self.classes

    def label(self, label: str, ratings: Mapping[str, float]) -> str | None:
        if not self.rated:
            return label
        levels = [level(value, self.thresholds, self.tie) for value in self._of_targets(ratings).values()]
        if None in levels or len(levels) == 1:
            return None if None in levels else levels[0]
        return "_".join(f"{found}_{name}" for found, name in zip(levels, self.targets, strict=True))

    def _of_targets(self, ratings: Mapping[str, float]) -> dict[str, float]:
        return {name: ratings.get(name, ratings.get("rating", math.nan)) for name in self.targets or ["rating"]}

    def lines(self, findings: Findings) -> list[Line]:
        """Return the table of labels that is kept apart from the signals, if there is one."""
        if not self.labels:
            return []
        wanted = Wanted(self.targets or ["label"], self.rated, self.key, getattr(self, "encoding", None), self.scale)
        return read_labels(Path(self.labels).expanduser(), wanted, findings)

    def read_tables(self, findings: Findings) -> None:
        self._lines = self.lines(findings)
        self.refuse_countless_classes(line.label for line in self._lines)

    def refuse_countless_classes(self, labels: Iterable[str]) -> None:
        """Do so before any signal is read. `classify` judges more finely, once it knows the chosen trials."""
        if (
            self.subjects is None
            and self.sessions is None
            and len(numbers := _as_numbers(labels)) > _IMPOSSIBLE_CLASSES
        ):
            raise _ratings_as_classes(numbers.values())

    @property
    def named_by_events(self) -> bool:
        """Whether labels are the codes of events, among which 99 is as good as any."""
        return False

    def classify(self, entries: list[Entry], findings: Findings) -> Labelling:
        report = Labelling()
        entries = list(entries)
        if lines := vars(self).get("_lines") or self.lines(findings):
            report.joined = joining.join(entries, lines, self.key, findings)
        if len(self.targets) > 1 and len({re.sub(r"\W*\d+$", "", name) for name in self.targets}) == 1:
            findings.warnings.append(
                f"dataset.target makes a class of each combination of {listing(self.targets)}. If those are several "
                "raters, put their mean into one column; or give each rater a row, with a column rater."
            )
        if self.rated:
            entries = self._answered(entries, report, findings)
        else:
            self._without_codes(entries, findings)
            left_out([entry for entry in entries if not entry.label], "without a label", findings)
            entries = [entry for entry in entries if entry.label]
        super().classify(entries, findings)
        return report

    def _answered(self, entries: list[Entry], report: Labelling, findings: Findings) -> list[Entry]:
        """Return the entries that have every rating, relative to their subject's median if that is the threshold."""
        for entry in entries:
            entry.ratings = entry.ratings | self._of_targets(entry.ratings)
        for name in self._of_targets({}):
            odd = no_answers((entry.ratings[name] for entry in entries), self.scale)
            blank = [entry for entry in entries if math.isnan(entry.ratings[name])]
            coded = [entry for entry in entries if entry.ratings[name] in odd]
            left_out(blank, f"without a rating of {name}", findings)
            left_out(coded, f"whose {name} is {self._why(odd)}", findings)
            for entry in blank + coded:
                entry.label = ""
                entry.ratings[name] = math.nan
            entries = [entry for entry in entries if not math.isnan(entry.ratings[name])]
            report.ratings[name] = values = [entry.ratings[name] for entry in entries]
            if values and not self.scale and (far := doubtful(values)):
                findings.warnings.append(
                    f"Some ratings of {name} lie far from the others, and are used: {listing(f'{x:g}' for x in far)}. "
                    "If they are no answers, give the range of the real ones, as in dataset.scale=[1,9]."
                )
        if self.threshold != "median":
            report.thresholds = self.thresholds
            return entries
        by_subject = defaultdict(list)
        for entry in entries:
            by_subject[entry.subject].append(entry)
        for own in by_subject.values():
            middle = {name: median(entry.ratings[name] for entry in own) for name in report.ratings}
            for entry in own:
                entry.ratings = {name: entry.ratings[name] - value for name, value in middle.items()}
        return entries

    def _why(self, odd: list[float]) -> str:
        values = listing((f"{value:g}" for value in odd), 6, " or ")
        if self.scale:
            return f"{values}, outside the scale of {self.scale[0]:g} to {self.scale[1]:g}"
        return f"{values}, which lies far from the others and is taken for no answer (see dataset.scale)"

    def _without_codes(self, entries: list[Entry], findings: Findings) -> None:
        """Among classes that are numbers, empty those that stand for no answer."""
        numbers = _as_numbers(entry.label for entry in entries)
        odd = [] if self.named_by_events else no_answers(numbers.values(), self.scale)
        coded = [entry for entry in entries if numbers.get(entry.label) in odd]
        left_out(coded, f"whose label is {self._why(odd)}", findings)
        entries[:] = [entry for entry in entries if numbers.get(entry.label) not in odd]
        for entry in coded:
            entry.label = ""
        if not self.named_by_events and _are_ratings(list(numbers.values()), len(entries)):
            raise _ratings_as_classes(numbers.values())
        if len(numbers) > _MOST_NUMERIC_CLASSES:
            findings.notes.append(
                f"The {len(numbers)} numeric labels each count as a class. If they are ratings, set dataset.threshold."
            )


def _as_numbers(labels: Iterable[str]) -> dict[str, float]:
    """Return each label's number, or nothing unless all are numbers."""
    try:
        return {label: float(label.replace(",", ".")) for label in labels if label}
    except ValueError:
        return {}


def _ratings_as_classes(values: Collection[float]) -> UserError:
    return UserError(
        f"the labels are {len(values):,} different numbers, from {min(values):g} to {max(values):g}, and each would be "
        "a class.\nIf they are ratings, set dataset.threshold to a number or to median. If they are classes, give them "
        "names."
    )


def _are_ratings(values: list[float], trials: int) -> bool:
    """Whether these distinct numbers cannot be classes. Forty whole ones that recur may well be, as in SSVEP."""
    if len(values) <= _DOUBTFUL_CLASSES:
        return False
    recur = trials >= 2 * len(values)
    return len(values) > _IMPOSSIBLE_CLASSES or not recur or not all(value.is_integer() for value in values)
