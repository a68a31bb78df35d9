"""The ways of an experiment's log: rows that are no trials, counters, blocks, and several raters."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from eegbench.datasets.labels.entries import Line
from eegbench.datasets.labels.ratings import Scale, no_answers
from eegbench.errors import Findings, UserError
from eegbench.formats import tables, vocabulary
from eegbench.formats.tables import whole_number
from eegbench.text import listing

_PRACTICE = re.compile(r"prac(t|ti[cs]e)?(proc|list|loop|trials?|block)?\d*")
_PHASES = ("procedure", "proceduretrial", "procedureblock", "running", "runningtrial", "phase", "block")
_OF_A_LOOP = re.compile(r".+\.this(N|RepN|TrialN|Index)")  # PsychoPy's
_OF_OPENSESAME = "count_trial_sequence"


class LogColumns:
    """`naming` are the places of the columns that name a trial, and `answers` those of the targets."""

    def __init__(self, header: list[str], rows: list[list[str]], naming: list[int], answers: list[int]) -> None:
        self._header = header
        plain = list(map(tables.plain_heading, header))
        self._phases = [place for place, word in enumerate(plain) if word in _PHASES]
        self._flags = [place for place, word in enumerate(plain) if word in ("practice", "ispractice")]
        self.of_the_software = [
            place for place, name in enumerate(header) if _OF_A_LOOP.fullmatch(name) or name == _OF_OPENSESAME
        ]
        counters = [place for place in self.of_the_software if header[place].endswith((".thisN", _OF_OPENSESAME))]
        self._practising = [place for place in counters if _PRACTICE.fullmatch(plain[place].removesuffix("thisn"))]
        self._counters = [
            place
            for place in counters
            if place not in self._practising and vocabulary.role_of(header[place]) != "block"
        ]
        self._naming = [place for place in (*naming, *self._counters) if any(_has(cells, [place]) for cells in rows)]
        self._answers = answers

    def is_practice(self, cells: list[str]) -> bool:
        is_flagged = any(cells[place].casefold() in ("yes", "true", "1") for place in self._flags)
        phases = (tables.plain_heading(cells[place]) for place in self._phases)
        return is_flagged or _has(cells, self._practising) or any(map(_PRACTICE.fullmatch, phases))

    def is_a_trial(self, cells: list[str]) -> bool:
        """If no column names the trials, a row without an answer is one too."""
        return not self.is_practice(cells) and (not self._naming or _has(cells, [*self._naming, *self._answers]))

    def counts(self, rows: list[list[str]]) -> list[int]:
        """Return the trials' numbers from 1, if one counter of the software's has counted all of them."""
        counters = [place for place in self._counters if all(whole_number(cells[place]) is not None for cells in rows)]
        if len(counters) != 1:
            return []
        numbers = [whole_number(cells[counters[0]]) or 0 for cells in rows]
        first = min(numbers) if self._header[counters[0]] == _OF_OPENSESAME else 0  # which counts the practice too
        return [number - first + 1 for number in numbers]


def _has(cells: list[str], places: Sequence[int]) -> bool:
    return any(tables.label(cells[place]) for place in places)


def counted_through_blocks(lines: list[Line]) -> list[Line]:
    """Let numbers that start again in each block count on."""
    visits = defaultdict(list)
    for place, line in enumerate(lines):
        visits[vocabulary.plain(line.subject), line.session, line.rater].append(place)
    counted = list(lines)
    for places in visits.values():
        own = [lines[place] for place in places]
        numbers = [whole_number(line.trial) for line in own]
        if None in numbers or len(set(numbers)) == len(numbers):
            continue
        if len({(line.block, line.trial) for line in own}) < len(own):
            if own[0].is_counted:  # a loop that ran again; a log's rows are in order all the same
                for place in places:
                    counted[place] = replace(lines[place], trial="")
            continue
        before = 1 if 0 in numbers else 0
        for block in _blocks_in_order(own):
            members = {
                place: number or 0 for place, number in zip(places, numbers, strict=True) if lines[place].block == block
            }
            for place, number in members.items():
                counted[place] = replace(lines[place], trial=str(before + number), is_counted=True)
            before += max(members.values()) + (0 in numbers)
    return counted


def _blocks_in_order(lines: list[Line]) -> list[str]:
    as_logged = list(dict.fromkeys(line.block for line in lines))
    are_together = vocabulary.lie_together(line.block for line in lines)
    if all(whole_number(block) is not None for block in as_logged):
        by_number = sorted(set(as_logged), key=lambda block: whole_number(block) or 0)
        if by_number == as_logged or not are_together:
            return by_number
    elif are_together and len({line.file for line in lines}) == 1:
        return as_logged
    raise UserError(
        f"the trials of subject {lines[0].subject} are counted by block, and it is unclear which block came first.\n"
        "Number the blocks in the order in which they came, or let the column trial count on."
    )


def of_all_raters(lines: list[Line], scale: Scale | None, findings: Findings) -> list[Line]:
    """Give a trial that several people have judged the mean of their ratings, or the label of most of them."""
    seen = Counter[tuple[str, ...]]()
    trials = defaultdict(list)
    for line in lines:
        trial = line.subject, line.session, line.trial, line.stimulus, line.key
        seen[*trial, line.rater] += 1
        trials[trial, seen[*trial, line.rater]].append(line)
    if len(trials) == len(lines):
        return lines
    if not (lines[0].trial or lines[0].stimulus or lines[0].key):
        raise UserError("it has several raters, and nothing tells which rows are of one trial. Add the column trial.")
    taken = "the mean of their ratings" if lines[0].ratings else "the label of most of them, and none on a tie"
    findings.notes.append(f"The table of labels has several raters, so each trial gets {taken}.")
    codes = {name: no_answers((line.ratings[name] for line in lines), scale) for name in lines[0].ratings}
    for name, values in codes.items():
        if coded := [line.place for line in lines if line.ratings[name] in values]:
            findings.warnings.append(
                f"A rater's {name} of {listing((f'{value:g}' for value in values), 6, ' or ')} is taken for no answer "
                f"(see dataset.scale), and left out of the mean: {listing(coded, 3, '; ')}."
            )
    return [_agreed(of_a_trial, codes) for of_a_trial in trials.values()]


def _agreed(lines: list[Line], codes: dict[str, list[float]]) -> Line:
    """`codes` are those that stand for no answer, by the rating's name."""
    ratings = {}
    for name in lines[0].ratings:
        values = [line.ratings[name] for line in lines]
        given = [value for value in values if not math.isnan(value) and value not in codes[name]]
        ratings[name] = fmean(given) if given else math.nan
    votes = [*Counter(line.label for line in lines if line.label).most_common(2), ("", 0), ("", 0)]
    return replace(lines[0], label=votes[0][0] if votes[0][1] > votes[1][1] else "", ratings=ratings)
