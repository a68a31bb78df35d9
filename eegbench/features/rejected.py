"""What the quality checks left out of a data set, by subject and class, and what is odd about it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

from eegbench.core.errors import Findings
from eegbench.core.text import counted, listing
from eegbench.features.cache import TrialRecord
from eegbench.features.quality import REASONS
from eegbench.features.recipe import Input

_UNEQUAL = 0.05  # between the shares that two classes lose
_ODD_FACTOR = 30


def losses(trials: Sequence[TrialRecord]) -> list[dict[str, str | int]]:
    """Return the rows of quality.csv, or none if every window is kept."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for trial in trials if any(trial.gaps for trial in trials) else ():
        counts[trial.subject, trial.label].update(windows=trial.windows, kept=trial.kept)
        for first, end, reason in trial.gaps:
            counts[trial.subject, trial.label][reason] += end - first
    return [
        {"subject": subject, "label": label, **{name: own[name] for name in ("windows", *REASONS)}}
        for (subject, label), own in counts.items()
    ]


def check_losses(trials: Sequence[TrialRecord], wanted: Input, findings: Findings) -> None:
    if not (rows := losses(trials)):
        return
    total = {name: sum(int(row[name]) for row in rows) for name in ("windows", *REASONS)}
    reasons = listing(f"{total[name]:,} {name}" for name in REASONS[1:] if total[name])
    findings.notes.append(
        f"Left out {total['windows'] - total['kept']:,} of {counted(total['windows'], 'window')}: {reasons}."
    )
    windows = Counter[str]()
    kept = Counter[str]()
    for trial in trials:
        windows[trial.level] += trial.windows
        kept[trial.level] += trial.kept
    shares = {label: 1 - kept[label] / count for label, count in windows.items()}
    if max(shares.values()) - min(shares.values()) > _UNEQUAL:
        findings.warnings.append(
            f"The classes lose unequal shares of their windows: {listing(f'{a} {b:.0%}' for a, b in shares.items())}. "
            "Artefacts may then differ by class in what is kept too."
        )
    empty = [trial for trial in trials if trial.gaps and not len(trial.starts(wanted.windows, wanted.stride))]
    if empty:
        findings.notes.append(f"{counted(len(empty), 'trial')} had no whole sample left: {listing(empty, 3, '; ')}.")


def check_amplitudes(measures: Mapping[str, Mapping[str, float]], findings: Findings) -> None:
    """Warn of a recording whose size is possible in itself, but not beside the others."""
    sizes = {recording: own["amplitude"] for recording, own in measures.items() if own.get("amplitude")}
    usual = median(sizes.values()) if sizes else 0
    for recording, size in sizes.items():
        if not usual / _ODD_FACTOR < size < usual * _ODD_FACTOR:
            findings.warnings.append(
                f"{recording}: its EEG varies by {size:.3g} µV, and that of the others by {usual:.3g}. Check its unit."
            )
