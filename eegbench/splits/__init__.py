"""Protocols. A split sees only the table of trials, and gives each fold whole trials."""

from eegbench.splits.across import (
    CrossDataset,
    CrossGroup,
    LeaveOneSubjectOut,
    NewStimuli,
    SubjectKFold,
    SupervisedAdaptation,
    UnsupervisedAdaptation,
)
from eegbench.splits.base import Fold, Mixing, Split, check_fold
from eegbench.splits.final import AllData
from eegbench.splits.trials import Trials, by_subject
from eegbench.splits.within import CrossSession, SubjectDependent, TrialKFold

__all__ = [
    "AllData",
    "CrossDataset",
    "CrossGroup",
    "CrossSession",
    "Fold",
    "LeaveOneSubjectOut",
    "Mixing",
    "NewStimuli",
    "Split",
    "SubjectDependent",
    "SubjectKFold",
    "SupervisedAdaptation",
    "TrialKFold",
    "Trials",
    "UnsupervisedAdaptation",
    "by_subject",
    "check_fold",
]
