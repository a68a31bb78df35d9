"""The rows of an experiment's log that are no trials: instructions and practice."""

import re
from collections.abc import Sequence

from eegbench.formats import tables

_PRACTICE = re.compile(r"prac(t|ti[cs]e)?(proc|list|loop|trials?|block)?\d*")
_PHASES = ("procedure", "proceduretrial", "procedureblock", "running", "runningtrial", "phase", "block")
_COUNTER = re.compile(r"(?!blocks?\d*thisn)(.+)thisn|counttrialsequence")  # PsychoPy's and OpenSesame's


class LogColumns:
    """`naming` are the places of the columns that name a trial, and `answers` those of the targets."""

    def __init__(self, header: list[str], rows: list[list[str]], naming: list[int], answers: list[int]) -> None:
        self._phases = []
        self._flags = []
        self._practice_counters = []
        naming = list(naming)
        for place, word in enumerate(map(tables.plain_heading, header)):
            counter = _COUNTER.fullmatch(word)
            if word in _PHASES:
                self._phases.append(place)
            elif word in ("practice", "ispractice"):
                self._flags.append(place)
            elif counter and _PRACTICE.fullmatch(counter[1] or ""):
                self._practice_counters.append(place)
            elif counter:
                naming.append(place)
        self._naming = [place for place in naming if any(_has(cells, [place]) for cells in rows)]
        self._answers = answers

    def is_practice(self, cells: list[str]) -> bool:
        is_flagged = any(cells[place].casefold() in ("yes", "true", "1") for place in self._flags)
        phases = (tables.plain_heading(cells[place]) for place in self._phases)
        return is_flagged or _has(cells, self._practice_counters) or any(map(_PRACTICE.fullmatch, phases))

    def is_a_trial(self, cells: list[str]) -> bool:
        """If no column names the trials, a row without an answer is one too."""
        return not self.is_practice(cells) and (not self._naming or _has(cells, [*self._naming, *self._answers]))


def _has(cells: list[str], places: Sequence[int]) -> bool:
    return any(tables.label(cells[place]) for place in places)
