"""The split of a final model, which trains on everything and tests nothing."""

from collections.abc import Iterator
from dataclasses import dataclass

from eegbench.core.errors import Findings
from eegbench.core.options import Share
from eegbench.splits.across import first_subjects_validate
from eegbench.splits.base import Fold, Split
from eegbench.splits.trials import Trials, by_subject
from eegbench.splits.within import hold_out

_FEWEST_SUBJECTS = 3


@dataclass(frozen=True)
class AllData(Split):
    """Some subjects validate or, if there are too few, each class's last trials do. Then all trials train anew."""

    validation_share: Share

    tests = False

    def propose(self, trials: Trials, validate: bool, findings: Findings) -> Iterator[Fold]:
        subjects = by_subject(trials)
        if len(subjects) >= _FEWEST_SUBJECTS:
            train, validation = first_subjects_validate(subjects, self.validation_share * validate)
        else:
            train, validation = hold_out(trials, self.validation_share, validate)
        yield Fold(train, validation, test=(), refit=trials if validation else ())
