"""What a user is told: mistakes that stop a command, and findings that do not."""

import difflib
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from eegbench.core.text import listing, printable

_MOST_PROBLEMS = 200
_MOST_ALIKE = 5
_PARTICULARS = re.compile(
    r"\S*\w\.[A-Za-z]\w*|(?<=subject )[^\s,]+|(?<![\w.=])[+-]?\d[\d.,e+-]*"
)  # files, people, numbers


class UserError(Exception):
    """One or more mistakes in the input. The command ends with exit status 2 and no traceback."""

    @property
    def problems(self) -> list[str]:
        return [str(problem) for problem in self.args]

    def __str__(self) -> str:
        return "\n".join(self.problems)


class TrainingError(Exception):
    """Some folds failed. The others are stored, and the command ends with exit status 1."""


class Note(UserWarning):
    """For `warnings.warn` in code that has no `Findings`: something was done, and nothing is in doubt."""


@dataclass
class Findings:
    """Collects what was noticed, so that all problems can be listed at once.

    A note says what was done, a warning what eegbench cannot know, and a problem why it refuses.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        """Record a UserError raised in the block, prefixed with `place`, and carry on."""
        try:
            yield
        except UserError as error:
            self.problems += [f"{place}: {problem}" if place else problem for problem in error.problems]

    @contextmanager
    def about(self, place: str) -> Iterator["Findings"]:
        """Yield findings about one place, which join these with its name in front."""
        local = Findings()
        with local.collecting():
            yield local
        self.notes += [f"{place}: {text}" for text in local.notes]
        self.warnings += [f"{place}: {text}" for text in local.warnings]
        self.problems += [f"{place}: {text}" for text in local.problems]

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Keep what libraries warn of in the block. Their notices about code, such as deprecations, are not kept."""
        with warnings.catch_warnings(record=True) as caught:
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            yield
        for each in caught:
            kept = self.notes if issubclass(each.category, Note) else self.warnings
            text = " ".join(str(each.message).partition("\n\n")[0].split())
            if issubclass(each.category, UserWarning | RuntimeWarning) and text not in kept:
                kept.append(text)

    def add(self, other: "Findings") -> None:
        self.notes += other.notes
        self.warnings += other.warnings
        self.problems += other.problems

    def raise_problems(self) -> None:
        if self.problems:
            raise UserError(*dict.fromkeys(self.problems))


def did_you_mean(word: object, choices: Iterable[object], prefix: str = "") -> str:
    """Name the choice nearest to a misspelt word, if any is near."""
    texts = {str(choice).casefold(): str(choice) for choice in choices}
    near = difflib.get_close_matches(str(word).casefold(), texts, n=1)
    return f"Did you mean {prefix}{texts[near[0]]}? " if near else ""


def suggestion(word: object, choices: Iterable[object], prefix: str = "") -> str:
    """Name the nearest choice, and list the choices."""
    listed = list(choices)
    return f"{did_you_mean(word, listed, prefix)}Choices: {listing(listed, 24)}."


def condensed(messages: Iterable[str], most_alike: int = _MOST_ALIKE) -> list[str]:
    """Say once, with a count and the places, what many messages say of different rows or files."""
    groups = defaultdict(list)
    for text in dict.fromkeys(messages):
        groups[_PARTICULARS.sub("#", text)].append(text)
    lines = []
    for first, *others in groups.values():
        if len(others) < most_alike:
            lines += [first, *others]
            continue
        places = dict.fromkeys(text.partition(": ")[0] for text in others if ": " in text[:200])
        where = f": {listing(places, 8, '; ')}" if places else ""
        lines.append(f"{first.rstrip()}\nLikewise {len(others):,} more times, {len(others) + 1:,} in all{where}.")
    return lines


def report(problems: Sequence[str]) -> None:
    problems = condensed(problems)
    for problem in problems[:_MOST_PROBLEMS]:
        print(f"error: {printable(problem.rstrip())}", file=sys.stderr)
    if len(problems) > _MOST_PROBLEMS:
        print(f"and {len(problems) - _MOST_PROBLEMS:,} more problems.", file=sys.stderr)
