"""A study's data and its split, in the sentences of a paper."""

import re
from collections import Counter
from collections.abc import Iterator

from eegbench.comparison.conditions import kind_of_split
from eegbench.core.text import counted, enumerated
from eegbench.features import two_sets
from eegbench.features.quality import REASONS
from eegbench.runs import naming
from eegbench.runs.run import Run
from eegbench.tasks.registry import CLASSIFICATION

_SPLITS = {
    "LeaveOneSubjectOut": "leave-one-subject-out",
    "SubjectKFold": "by subject",
    "NewStimuli": "by subject and by stimulus at once",
    "CrossGroup": "leave-one-group-out",
    "CrossDataset": "by data set: one trained and validated, and the other was tested",
    "CrossSession": "by session, within each subject",
    "SubjectDependent": "into earlier and later trials of each session",
    "TrialKFold": "by trial, within each session",
    "SupervisedAdaptation": "by subject, with some labelled trials of the tested subject in training",
}
_TIES = {"low": "went to the lower class", "high": "went to the higher class", "drop": "was left out"}


def describe_data(run: Run) -> list[str]:
    return [_size(run), *_two_sets(run), *_targets(run), *_lengths(run), *_quality(run), *_losses(run), *_split(run)]


def _size(run: Run) -> str:
    trials = run.trials if run.design else run.splits.drop_duplicates(["subject", "session", "trial"])
    size = f"{counted(len(trials), 'trial')} of {counted(trials['subject'].nunique(), 'subject')}"
    channels = sum(channel.modality == "eeg" for channel in run.inputs.channels)
    has_one_rate = run.inputs.source_rate and not run.settings.test_dataset
    rate = f" at {run.inputs.source_rate:g} Hz" if has_one_rate else ""
    return f"The data had {size}, with {counted(channels, 'EEG channel')}{rate}."


def _two_sets(run: Run) -> Iterator[str]:
    inputs = run.inputs
    if run.settings.test_dataset:
        yield f"Of those subjects, {len(inputs.test_names)} were of the test set."
        yield two_sets.described(inputs.recipe, inputs.channels, supplied=inputs.supplied)
    for which, dataset in {"": run.settings.dataset, " of the test set": run.settings.test_dataset}.items():
        if dataset and isinstance(names := dataset.options["classes"], dict):
            yield f"The classes{which} were mapped: {enumerated(f'{old} to {new}' for old, new in names.items())}."


def _targets(run: Run) -> Iterator[str]:
    if run.task is not CLASSIFICATION:
        ratings = run.trials["label"]
        yield f"The target was the rating of {run.classes[0]}, which ran from {ratings.min():g} to {ratings.max():g}."
        yield "Each fold standardised it by its training trials, and predictions were scored on the original scale."
        return
    counts = Counter(run.trials["label"]) if run.design else None
    classes = enumerated(f"{name} ({counts[name]})" if counts else name for name in run.classes)
    dataset = run.settings.dataset.options
    threshold = dataset.get("threshold")
    # A set such as FACED has a threshold among its settings even where its classes are the clips' own.
    if threshold is None or not any(re.match("low|high", name) for name in run.classes):
        yield f"Its classes were {classes}."
    else:
        limit = "each subject's median" if threshold == "median" else naming.typed(threshold)
        yield (
            f"Its classes were {classes}, from the ratings of {naming.typed(dataset.get('target'))} divided at {limit}."
        )
        yield f"A rating at the threshold {_TIES[dataset.get('tie', 'low')]}."


def _lengths(run: Run) -> Iterator[str]:
    if last_seconds := run.settings.dataset.options["last_seconds"]:
        yield f"Only the last {last_seconds:g} s of each trial were used."
    if run.design:
        lengths = {f"{seconds:.3g} s" for seconds in run.design.seconds.values()}
        yield f"On average a trial lasted {lengths.pop() if len(lengths) == 1 else _by_class(run.design.seconds)}."


def _by_class(seconds: dict[str, float]) -> str:
    return enumerated(f"{length:.3g} s for {label}" for label, length in seconds.items())


def _quality(run: Run) -> Iterator[str]:
    if run.inputs.supplied:
        return
    quality = run.inputs.recipe.quality
    rules = {
        "touched a stretch that was marked bad or lost": quality.drop_bad,
        "had a partly flat channel": quality.drop_flat,
        f"swung by more than {quality.max_amplitude or 0:,.0f} µV": quality.max_amplitude,
    }
    if applied := [rule for rule, applies in rules.items() if applies]:
        yield f"A window was rejected if it {', or '.join(applied)}."
    if (
        any(trial["mended"] for trials in run.inputs.sources.values() for trial in trials)
        or quality.interpolate is True
    ):
        yield "Bad channels were interpolated."


def _losses(run: Run) -> Iterator[str]:
    if not run.quality.empty:
        total = run.quality.sum(numeric_only=True)
        reasons = enumerated(f"{total[name]:,} {name}" for name in REASONS[1:] if total.get(name))
        yield f"We left out {total['windows'] - total['kept']:,} of {counted(total['windows'], 'window')} ({reasons})."
    lost = run.inputs.trials_left_out
    if lost is None:
        return
    if lost["unlabelled"]:
        yield f"Besides those, we left out {counted(lost['unlabelled'], 'trial')} without a {run.task.target}."
    if lost["without_a_sample"]:
        yield f"Of the trials above, {lost['without_a_sample']:,} had no whole sample left."
    if not any(lost.values()):
        yield "No trial was lost."


def _split(run: Run) -> Iterator[str]:
    summary = run.summary
    how = _SPLITS.get(kind_of_split(run), f"by {run.settings.split.name}")
    done = f", of which {summary.folds_done} were run" if summary.folds_done < summary.folds_total else ""
    yield f"The data was split {how}, in {counted(summary.folds_total, 'fold')}{done}."
    if left_out := run.inputs.folds_left_out:
        yield f"Besides those, we left out {counted(left_out, 'fold')} that would train on one {run.task.target}."
    if summary.leaky:
        yield "Windows were shuffled before the split, so that test trials also trained and the scores are inflated."
        return
    validating = run.finished_splits[run.finished_splits["role"] == "validation"].groupby("fold")["subject"]
    if len(validating):
        trials = counted(round(validating.size().mean()), "trial")
        subjects = counted(round(validating.nunique().mean()), "subject")
        yield f"On average, a fold held {trials} of {subjects} out of its training data for validation."
    yield "No trial was divided between training, validation and testing."
