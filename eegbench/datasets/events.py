"""From a recording's events to trials. Every event is used, or counted and named as left out."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median, median_low

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing
from eegbench.formats.signal_files import SignalFile

_BREAK = re.compile(r"(-99|(bad |edge )?boundary|edge.*|new segment.*|dc correction/.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Event:
    """A mark in a recording."""

    onset: float
    duration: float
    label: str  # empty if it has none
    other_names: tuple[str, ...] = ()
    stimulus: str = ""
    ratings: dict[str, float] = field(default_factory=dict)
    logged: tuple[int, int] | None = None  # see `TrialInfo`

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.label, *self.other_names)))

    @property
    def is_break(self) -> bool:
        """Whether the recording was cut or resumed here. EEGLAB gives that the duration of what was removed."""
        return bool(_BREAK.fullmatch(self.label))

    @property
    def is_fault(self) -> bool:
        return self.is_break or self.label.upper().startswith("BAD")


def bad_stretches(events: Iterable[Event], classes: Iterable[str] = ()) -> list[tuple[float, float]]:
    """Return the start and end of what is marked as bad, unless the mark is one of the user's `classes`."""
    faults = (event for event in events if event.is_fault and event.label not in classes)
    return [(event.onset, event.onset if event.is_break else event.onset + event.duration) for event in faults]


def tally(events: Iterable[Event]) -> str:
    counts = Counter(event.names[0] if event.names else "unnamed" for event in events)
    return listing(f"{name} ({count:,})" for name, count in counts.most_common())


@dataclass(frozen=True)
class Rules:
    labels: Mapping[str, str]  # by the event's name; if empty, every event is a trial under its own
    seconds: float | None
    start: str | None  # the event, after the labelled one, at which a trial starts
    end: str | None
    faults_are_marks: bool = True  # not in a column of labels, where `bad` is a class like any other

    def label(self, event: Event) -> str | None:
        if self.labels:
            return next((self.labels[name] for name in event.names if name in self.labels), None)
        serves = self.start in event.names or self.end in event.names or (self.faults_are_marks and event.is_fault)
        return None if serves else event.label or None


@dataclass
class Sorted:
    trials: list[Event] = field(default_factory=list)
    unused: list[Event] = field(default_factory=list)
    unfinished: list[Event] = field(default_factory=list)  # without their start or end
    outside: list[Event] = field(default_factory=list)  # of the recording


def sort_events(events: Sequence[Event], rules: Rules) -> Sorted:
    """Give each labelled event its stretch. The events are in order of time."""
    result = Sorted()
    labels = [rules.label(event) for event in events]

    def following(index: int, name: str, stops: Callable[[int], bool]) -> int | None:
        for later in range(index + 1, len(events)):
            if name in events[later].names:
                return later
            if stops(later):
                break
        return None

    def ends_the_search_for_a_start(index: int) -> bool:
        return labels[index] is not None or rules.end in events[index].names

    def ends_the_search_for_an_end(index: int) -> bool:
        return rules.start in events[index].names if rules.start else labels[index] is not None

    cues = [index for index, label in enumerate(labels) if label is not None]
    starts = dict(zip(cues, cues, strict=True))
    if rules.start:
        found = {cue: following(cue, rules.start, ends_the_search_for_a_start) for cue in cues}
        starts = _within_their_trials(found, events, rules.start, vary=False)
    ends = {start: start for start in starts.values()}
    if rules.end:
        found = {start: following(start, rules.end, ends_the_search_for_an_end) for start in ends}
        ends = {start: end for start, end in found.items() if end is not None}
        if not rules.start:  # which would have ended the search
            ends = _within_their_trials(found, events, rules.end, vary=True)

    for index, (event, label) in enumerate(zip(events, labels, strict=True)):
        if label is None:
            if not (event.is_fault or rules.start in event.names or rules.end in event.names):
                result.unused.append(event)
            continue
        first = starts.get(index)
        last = None if first is None else ends.get(first)
        if first is None or last is None or (rules.end and events[last].onset == events[first].onset):
            result.unfinished.append(event)
            continue
        onset = events[first].onset
        duration = events[last].onset - onset if rules.end else rules.seconds or events[first].duration
        stimulus = event.stimulus or events[first].stimulus
        result.trials.append(
            replace(event, onset=onset, duration=duration, label=label, other_names=event.names, stimulus=stimulus)
        )
    return result


def _within_their_trials(
    found: Mapping[int, int | None], events: Sequence[Event], name: str, *, vary: bool
) -> dict[int, int]:
    """Keep those searches, from one event to the next of a name, that have not passed another trial's cue.

    That cue is not among the chosen events. It is an event that few searches pass, and that elsewhere leads to a `name`
    which no chosen event claims. For a search that took half a trial longer than usual, one such place is enough.
    Unless the searches `vary` in length as clips do, none is needed, and any event that only long ones pass counts too.
    """
    spans = {first: last for first, last in found.items() if last is not None}
    marks = [index for index, event in enumerate(events) if name in event.names]
    if len(spans) < 2 or len(marks) < 2:
        return spans

    def between(first: int, last: int) -> set[str]:
        return {event.label for event in events[first + 1 : last] if not event.is_fault}

    passed = Counter(label for first, last in spans.items() for label in between(first, last))
    rare = {label for label, count in passed.items() if count <= max(1, len(spans) / 4)}
    claimed = set(spans.values())
    stretches = pairwise([-1, *marks, len(events)])
    unclaimed = Counter(label for one, other in stretches if other not in claimed for label in between(one, other))
    seconds = {first: events[last].onset - events[first].onset for first, last in spans.items()}
    spacing = median(events[other].onset - events[one].onset for one, other in pairwise(marks))
    longest = median_low(seconds.values()) + spacing / 2

    usual = {label for first, last in spans.items() if seconds[first] <= longest for label in between(first, last)}

    def has_strayed(first: int, last: int) -> bool:
        labels = between(first, last)
        if seconds[first] <= longest:
            return any(unclaimed[label] >= 2 * passed[label] for label in labels & rare)
        if vary:
            return any(unclaimed[label] for label in labels & rare)
        return bool(labels & rare or labels - usual)

    return {first: last for first, last in spans.items() if not has_strayed(first, last)}


def trials_in(events: Sequence[Event], rules: Rules, file: SignalFile, findings: Findings) -> Sorted:
    """Sort a file's events, keep the trials that lie within it, and warn of the others."""
    _require_seconds(events, file)
    result = sort_events(events, rules)
    slack = 1 / file.rate
    order = ["start" if rules.start in e.names else "label" for e in events if rules.start in e.names or rules.label(e)]
    if len(order) > 2 and order == ["start", "label"] * (len(order) // 2):
        raise UserError(
            f"each of its labels follows a {rules.start}, and dataset.trial_start would give it to the next trial.\n"
            f'If they are answers, use "dataset.annotations=[{rules.start}]", and give them to dataset.answers.'
        )
    for trial in result.trials:
        if trial.duration <= slack and not rules.end:
            raise UserError(
                f"the annotation {trial.other_names[0]!r} has no duration. Give one with dataset.trial_seconds, or "
                "name the event that ends a trial with dataset.trial_end."
            )
    if len([trial for trial in result.trials if trial.duration > 2 * file.seconds]) > len(result.trials) / 2:
        raise UserError(
            f"its events' durations cannot be seconds: they reach {max(t.duration for t in result.trials):g}, and the "
            f"recording lasts {file.seconds:g} s.\nConvert them, or set dataset.trial_seconds or dataset.trial_end."
        )
    inside = [-slack <= trial.onset <= file.seconds + slack - trial.duration for trial in result.trials]
    if outside := [trial for trial, fits in zip(result.trials, inside, strict=True) if not fits]:
        first = outside[0]
        findings.warnings.append(
            f"Left out {counted(len(outside), 'event')} outside its {file.seconds:g} s: {tally(outside)}. "
            f"{first.other_names[0]!r} at {first.onset:g} s passes the {'start' if first.onset < 0 else 'end'}."
        )
    if result.unfinished:
        needed = " and ".join(filter(None, (rules.start, rules.end)))
        findings.notes.append(
            f"Left out {counted(len(result.unfinished), 'event')} not followed by {needed}: {tally(result.unfinished)}."
        )
    result.outside = outside
    result.trials = [trial for trial, fits in zip(result.trials, inside, strict=True) if fits]
    return result


def _require_seconds(events: Sequence[Event], file: SignalFile) -> None:
    late = [event.onset for event in events if event.onset > file.seconds]
    if len(late) > len(events) / 2 and max(late) > 10 * file.seconds:
        rates = {"samples": file.rate, "milliseconds": 1000}
        fitting = " or ".join(name for name, rate in rates.items() if max(late) / rate <= 1.01 * file.seconds)
        raise UserError(
            f"its events' onsets cannot be seconds: they reach {max(late):,.0f}, and the recording lasts "
            f"{file.seconds:g} s.{f' They would fit as {fitting}.' if fitting else ''}\n"
            "Convert them to seconds from the start of the recording or, in BIDS, set dataset.event_times."
        )
