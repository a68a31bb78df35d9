"""The audit of every run's folds: the same signal on two sides, trials that adjoin, and missing classes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from eegbench.audits.copies import Pair, where
from eegbench.audits.mixing import Key
from eegbench.audits.shared_signal import ROUNDING_SECONDS, SharedSignal
from eegbench.core.errors import Findings
from eegbench.core.text import counted, listing
from eegbench.features.cache import TrialRecord
from eegbench.splits import Fold, Trials
from eegbench.splits.trials import one_label_each

_ADJOINING_SECONDS = 1.0


def audit(
    trials: Sequence[TrialRecord], folds: Sequence[Fold], findings: Findings, *, allow_alike: bool = False
) -> int:
    """Refuse signal that is on two sides of a fold, and warn of what makes a score optimistic or lopsided.

    Return how many groups of trials share signal across a fold.

    Parameters
    ----------
    trials : sequence of TrialRecord
        All those of the study.
    folds : sequence of Fold
        Those to check.
    findings : Findings
        Takes the problems and warnings. Nothing is raised here.
    allow_alike : bool
        Look for exact copies only, and not for altered ones.
    """
    shared = SharedSignal.of(trials, allow_alike=allow_alike)
    refuse_copies(trials, shared, findings)
    return audit_folds(trials, folds, shared, findings)


def refuse_copies(trials: Sequence[TrialRecord], shared: SharedSignal, findings: Findings) -> None:
    """Refuse one signal under two subjects or two labels, which no split can mend."""
    contradictory = [
        (a, b) for a, b in shared.copies if (a.subject, a.content) == (b.subject, b.content) and a.answer != b.answer
    ]
    overlapping = []
    for first, second, gap in _neighbours(trials):
        if gap < -ROUNDING_SECONDS:
            overlapping.append((first, second))
            shorter = min(end - start for start, end in (first.stretch or (0, 0), second.stretch or (0, 0)))
            if first.answer != second.answer and -gap > shorter / 2:
                contradictory.append((first, second))
    _refuse_twins(shared.copies + overlapping, findings)
    for first, second in contradictory[:1]:
        findings.problems.append(
            f"{where(first)} and {where(second)} are one stretch of signal under two labels, {first.answer} and "
            f"{second.answer}.\nGive each row its own times, in the columns onset and duration or end."
        )


def audit_folds(trials: Sequence[TrialRecord], folds: Sequence[Fold], shared: SharedSignal, findings: Findings) -> int:
    """Do the part of `audit` that depends on the folds."""
    adjoining = [(first, second) for first, second, _ in _neighbours(trials) if first.answer == second.answer]
    crossing: dict[Pair, str] = {}
    touching = []
    for fold in folds if shared.groups or adjoining else ():
        roles = {trial.key: role for role, members in fold.roles.items() for trial in members}
        for pair, sides in _across(shared.groups, roles):
            crossing.setdefault(pair, f"{' and '.join(sides)} of {fold}")
        touching += [pair for pair, sides in _across(adjoining, roles) if "test" in sides][:1]
    for (first, second), place in crossing.items():
        findings.problems.append(
            f"{where(first)} and {where(second)} overlap or are copies, and fall in {place}.\n"
            "Correct the onsets and durations, or remove the copy."
        )
    if touching:
        findings.warnings.append(
            f"In {counted(len(touching), 'fold')}, a test trial adjoins a training or validation trial with the same "
            f"label in one recording, such as {where(touching[0][0])} and {where(touching[0][1])}. "
            "Slow drifts then give the label away, so the scores are optimistic."
        )
    _missing_classes(trials, folds, findings)
    return len(crossing)


def _refuse_twins(shared: list[Pair], findings: Findings) -> None:
    twins = {(a.subject, b.subject): (a, b) for a, b in reversed(shared) if a.subject != b.subject}
    if not twins:
        return
    (first, second), *others = reversed(twins.values())
    likewise = listing((f"{a.subject} and {b.subject}" for a, b in others), 60, "; ")
    findings.problems.append(
        f"subjects {first.subject} and {second.subject} have identical data, or one is an altered copy of the other: "
        f"{where(first)} and {where(second)}.{f' The same holds for subjects {likewise}.' if others else ''}\n"
        "One recording cannot be two people's. Remove the copy, or correct the subject."
    )


def _neighbours(trials: Sequence[TrialRecord]) -> Iterator[tuple[TrialRecord, TrialRecord, float]]:
    """Yield stretches of one recording that touch or overlap, with the seconds between them."""
    sources = defaultdict(list)
    for trial in trials:
        if trial.stretch:
            sources[trial.source].append((*trial.stretch, trial))
    for stretches in sources.values():
        stretches.sort(key=lambda stretch: stretch[:2])
        for index, (_, end, first) in enumerate(stretches):
            for later in range(index + 1, len(stretches)):
                start, _, second = stretches[later]
                if start - end >= _ADJOINING_SECONDS:
                    break
                yield first, second, start - end


def _across(groups: Sequence[Trials], roles: dict[Key, str]) -> Iterator[tuple[Pair, list[str]]]:
    """Yield two trials of each group that lies on several sides, and their sides."""
    for group in groups:
        by_side = {roles[trial.key]: trial for trial in group if trial.key in roles}
        if len(by_side) > 1:
            first, second, *_ = by_side.values()
            yield (first, second), list(by_side)[:2]


def _missing_classes(trials: Sequence[TrialRecord], folds: Sequence[Fold], findings: Findings) -> None:
    classes = {trial.label for trial in trials}
    pooled = one_label_each(trials)
    lacking = defaultdict(list)
    for fold in folds:
        sides = {
            "training": fold.train,
            "labelled target": fold.target,
            "validation": fold.validation,
            "test": () if pooled else fold.test,  # a subject's score is then never taken alone
        }
        for side, members in sides.items():
            for label in sorted(classes - {trial.label for trial in members}) if members else ():
                lacking[side, label].append(f"{fold.number} (subject {listing(fold.subjects, 2) or 'none'})")
    for (side, label), places in lacking.items():
        remark = " Balanced accuracy there covers the other classes only." if side == "test" else ""
        findings.notes.append(
            f"The class {label} is missing from the {side} trials of fold {listing(places, 6)}.{remark}"
        )
