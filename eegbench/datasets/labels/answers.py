"""A label that follows its trial, as the event of an answer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import mode

from eegbench.core.errors import UserError
from eegbench.datasets.events import Event

Written = str | list[str | tuple[str, str]] | dict[str, str] | None


@dataclass(frozen=True)
class Answers:
    meanings: Mapping[str, str]  # by the event's name
    question: str | None

    @classmethod
    def of(cls, written: Written, question: str | None) -> "Answers":
        """Take a mapping, a list of names, or a range of codes such as 901-909, which mean 1 to 9."""
        meanings: dict[str, str] = {}
        for item in (
            [written] if isinstance(written, str) else written.items() if isinstance(written, dict) else written or ()
        ):
            if not isinstance(item, str):
                meanings[item[0]] = item[1]
            elif span := re.fullmatch(r"(\d{1,9})-(\d{1,9})", item):
                codes = range(int(span[1]), int(span[2]) + 1)[:1000]
                meanings |= {str(code): str(place) for place, code in enumerate(codes, 1)}
            else:
                meanings[item] = item
        return cls(meanings, question)

    def meaning(self, event: Event) -> str | None:
        return next((self.meanings[name] for name in event.names if name in self.meanings), None)

    def serves(self, event: Event) -> bool:
        return self.question in event.names or self.meaning(event) is not None

    def labelled(self, trials: Sequence[Event], events: Sequence[Event], starts: Sequence[float]) -> list[Event]:
        """Give each trial the answer that comes before the next of `starts`, or else no label."""
        ends = [min((start for start in starts if start > trial.onset), default=float("inf")) for trial in trials]
        between = [[e for e in events if trial.onset <= e.onset < end] for trial, end in zip(trials, ends, strict=True)]
        answers = [[event for event in own if self.meaning(event) is not None] for own in between]
        usual = mode(map(len, answers)) if answers else 0
        found = []
        for trial, own, given in zip(trials, between, answers, strict=True):
            if self.question is None and len({self.meaning(event) for event in given}) > 1:
                raise UserError(
                    f"several answers follow the trial at {trial.onset:g} s. Name the event that asks the question "
                    "which you mean, with dataset.question."
                )
            if self.question is not None:  # if an answer is missing, the next may belong to another question
                asked = min((event.onset for event in own if self.question in event.names), default=float("inf"))
                given = [event for event in given if event.onset > asked and len(given) >= usual]
            found.append(replace(trial, label=(self.meaning(given[0]) or "") if given else ""))
        return found
