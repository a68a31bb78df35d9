"""The settings that turn any data set's columns and ratings into classes. They apply after the cache."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import ClassVar

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.datasets.base import Dataset
from eegbench.datasets.labels import joining
from eegbench.datasets.labels.ratings import LEVELS, Scale, Threshold, Tie, level, no_answers
from eegbench.datasets.labels.table import Line, Wanted, read_labels
from eegbench.datasets.labels.visits import grouped
from eegbench.datasets.trials import Labelling, TrialInfo, keep_as_numbers, leave_out, with_rating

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
        if self.rated and self.scale and not isinstance(self.threshold, str):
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
        """Whether the targets come from ratings."""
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
        levels = [level(ratings[name], self.thresholds, self.tie) for name in self._rating_names]
        if None in levels or len(levels) == 1:
            return None if None in levels else levels[0]
        return "_".join(f"{found}_{name}" for found, name in zip(levels, self.targets, strict=True))

    @property
    def _rating_names(self) -> tuple[str, ...]:
        return self.targets or ("label" if self.labels else "rating",)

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

    def _joined(self, entries: Sequence[TrialInfo], findings: Findings) -> tuple[list[list[str]], Sequence[TrialInfo]]:
        lines = vars(self).get("_lines") or self.lines(findings)
        return joining.join(entries, lines, self.key, self.session_order, findings) if lines else ([], entries)

    def keep_ratings(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        joined, entries = self._joined(entries, findings)
        name = self._rating_names[0]
        report = keep_as_numbers(self._answered(entries, findings), name, "rating" if name == "label" else name)
        report.joined = joined
        return report

    def classify(self, entries: Sequence[TrialInfo], findings: Findings) -> Labelling:
        report = Labelling()
        report.joined, entries = self._joined(entries, findings)
        if len(self.targets) > 1 and len({re.sub(r"\W*\d+$", "", name) for name in self.targets}) == 1:
            findings.warnings.append(
                f"dataset.target makes a class of each combination of {listing(self.targets)}. If those are several "
                "raters, put their mean into one column; or give each rater a row, with a column rater."
            )
        if not self.rated:
            super().classify(self._with_labels(entries, findings), findings)
            return report

        trials = self._answered(entries, findings)
        report.ratings = {name: [trial.ratings[name] for trial in trials] for name in self._rating_names}
        report.thresholds = () if self.threshold == "median" else self.thresholds
        for own in grouped(trials, lambda trial: trial.subject).values():
            middle = dict.fromkeys(self._rating_names, 0.0)
            if self.threshold == "median":
                middle = {name: median(trial.ratings[name] for trial in own) for name in middle}
            for trial in own:
                trial.label = self.label("", {name: trial.ratings[name] - middle[name] for name in middle}) or ""
        if tied := sum(not trial.label for trial in trials):
            findings.notes.append(f"Left out {counted(tied, 'trial')} rated at the threshold.")
        return report

    def _answered(self, trials: Sequence[TrialInfo], findings: Findings) -> Sequence[TrialInfo]:
        """Return the trials that have every rating, and leave out the others."""
        for name in self._rating_names:
            trials = with_rating(trials, name, findings)
            odd = no_answers(name, (trial.ratings[name] for trial in trials), self.scale)
            leave_out([t for t in trials if t.ratings[name] in odd], f"whose {name} is {self._why(odd)}", findings)
            trials = [trial for trial in trials if trial.ratings[name] not in odd]
        return trials

    def _why(self, odd: list[float]) -> str:
        low, high = self.scale or (0, 0)
        return f"{listing((f'{value:g}' for value in odd), 6, ' or ')}, outside the scale of {low:g} to {high:g}"

    def _with_labels(self, trials: Sequence[TrialInfo], findings: Findings) -> Sequence[TrialInfo]:
        """Return the trials that have a label. Among labels that are numbers, some may stand for no answer."""
        leave_out([trial for trial in trials if not trial.label], "without a label", findings)
        numbers = _as_numbers(trial.label for trial in trials)
        if not self.named_by_events:
            if _are_ratings(list(numbers.values()), len(trials)):
                raise _ratings_as_classes(numbers.values())
            odd = no_answers("the label", numbers.values(), self.scale)
            leave_out([t for t in trials if numbers.get(t.label) in odd], f"whose label is {self._why(odd)}", findings)
        if len(numbers) > _MOST_NUMERIC_CLASSES:
            findings.notes.append(
                f"The {len(numbers)} numeric labels each count as a class. If they are ratings, set dataset.threshold."
            )
        return [trial for trial in trials if trial.label]


def _as_numbers(labels: Iterable[str]) -> dict[str, float]:
    """Return each label's number, or nothing unless all are numbers."""
    try:
        return {label: float(label.replace(",", ".")) for label in labels if label}
    except ValueError:
        return {}


def _ratings_as_classes(values: Collection[float]) -> UserError:
    return UserError(
        f"the labels are {len(values):,} different numbers, from {min(values):g} to {max(values):g}, and each would be "
        "a class.\nIf they are ratings, set task=regression, or dataset.threshold to a number or to median. If they "
        "are classes, give them names."
    )


def _are_ratings(values: list[float], trials: int) -> bool:
    """Whether these distinct numbers cannot be classes. Forty whole ones that recur may well be, as in SSVEP."""
    if len(values) <= _DOUBTFUL_CLASSES:
        return False
    recur = trials >= 2 * len(values)
    return len(values) > _IMPOSSIBLE_CLASSES or not recur or not all(value.is_integer() for value in values)
