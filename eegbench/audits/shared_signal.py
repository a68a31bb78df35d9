"""Which trials have signal in common, by their places in a recording or by their samples."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from eegbench.audits.copies import Pair, copies
from eegbench.features.cache import TrialRecord
from eegbench.splits import Trials

ROUNDING_SECONDS = 1e-3


@dataclass(frozen=True)
class SharedSignal:
    copies: list[Pair]  # that are the same, wholly or mostly
    groups: list[Trials]  # of which no two may lie on different sides of a fold

    @classmethod
    def of(cls, trials: Sequence[TrialRecord], *, allow_alike: bool = False) -> "SharedSignal":
        """With `allow_alike`, only exact copies count, and no altered ones."""
        copied, partly = copies(trials, exact_only=allow_alike)
        return cls(copied, [*_by_place(trials), *copied, *partly])


def _by_place(trials: Sequence[TrialRecord]) -> Iterator[Trials]:
    """Yield the pieces of each whole, and those of each two wholes that overlap."""
    pieces = defaultdict(list)
    for trial in trials:
        if place := trial.whole or trial.stretch:
            pieces[trial.source, *place].append(trial)
    wholes = sorted(pieces)
    for index, whole in enumerate(wholes):
        source, _, end = whole
        if len(pieces[whole]) > 1:
            yield tuple(pieces[whole])
        for later in range(index + 1, len(wholes)):
            other_source, start, _ = wholes[later]
            if other_source != source or start > end - ROUNDING_SECONDS:
                break
            yield (*pieces[whole], *pieces[wholes[later]])
