"""What makes a test set comparable with the set that trains: one kind of input, electrodes, reference and classes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegbench.core.errors import Findings, UserError
from eegbench.core.text import counted, listing, natural_key
from eegbench.datasets.base import Request
from eegbench.electrodes.montage import Channel, is_named, plain_name
from eegbench.features.cache import TrialRecord
from eegbench.features.recipe import Recipe
from eegbench.features.sources import Source


def found_alike(train: Source, test: Source, request: Request, findings: Findings) -> list[Source]:
    """Find the recordings of both: their supplied features if those are defined alike, and else their signals."""
    subtracts = {getattr(source.dataset, "baseline", None) == "subtract" for source in (train, test)}
    if len(subtracts) > 1:
        raise UserError("only one of the two sets has its baseline subtracted. Set its baseline=drop.")
    noticed = Findings()
    first = train.found(request, noticed)
    window = test.dataset.window if request.window == train.dataset.window else request.window  # unless it was set
    second = test.found(replace(request, window=window), noticed)
    ours = _definition(first, request.window)
    theirs = _definition(second, window)
    if ours == theirs:
        findings.add(noticed)
        return [first, second]

    noticed = Findings()
    with noticed.collecting():
        sources = [source.found(replace(request, signals=True), noticed) for source in (train, test)]
        if not any(source.supplied for source in sources):
            findings.add(noticed)
            return sources
    raise UserError(
        f"the two sets' features are not defined alike: {train.title} has {ours}, and {test.title} has "
        f"{theirs}.\nGive the signals of both, so that eegbench computes the features.",
        *noticed.problems,
    )


def _definition(source: Source, window: float) -> str:
    if not source.supplied:
        return "signals"
    bands = listing((f"{name} {low:g}-{high:g} Hz" for name, (low, high) in source.dataset.bands.items()), 64)
    return f"supplied features of {window:g} s in {bands}"


def shared_recipe(recipe: Recipe, train: Source, test: Source) -> Recipe:
    """Keep the channels that both have, in one order, and give signals one reference."""
    theirs = test.known_channels
    shared = [
        name
        for name in train.channels or train.known_channels
        if is_named(name, theirs) and not is_named(name, recipe.drop_channels)
    ]
    if len(shared) < 2:
        raise UserError(
            f"{train.title} and {test.title} share {counted(len(shared), 'channel')} by name, and need two. The first "
            f"has {listing(train.known_channels, 6)}, and the second {listing(theirs, 6)}."
        )
    others = [name for name in (*train.known_channels, *theirs) if not is_named(name, shared)]
    preprocess = recipe.preprocess
    if not train.supplied and not preprocess.reference:
        preprocess = replace(preprocess, reference=("average",))
    return replace(recipe, order=tuple(shared), drop_channels=tuple(dict.fromkeys(others)), preprocess=preprocess)


def require_same_rows(train: Sequence[Channel], test: Sequence[Channel]) -> None:
    ours, theirs = ([plain_name(row.name) for row in rows] for rows in (train, test))
    if ours != theirs:
        differing = sorted(set(ours) ^ set(theirs)) or ours
        raise UserError(
            f"the two sets do not give the model the same rows: {listing(differing, 8)}.\n"
            "Leave these out with dataset.drop_channels."
        )


def require_same_classes(trials: Sequence[TrialRecord], test: Source) -> None:
    """Refuse with the settings to write. A question mark stands for what only the user can tell."""
    trained = sorted({trial.label for trial in trials if not trial.name_in_test_set}, key=natural_key)
    tested = sorted({trial.label for trial in trials if trial.name_in_test_set}, key=natural_key)
    untested = [name for name in trained if name not in tested]
    untrained = [name for name in tested if name not in trained]
    if not (untested or untrained):
        return
    advice = f'Keep the shared ones: "dataset.classes=[{",".join(tested)}]".'
    if untrained:
        guess = untested[0] if len(untested) == len(untrained) == 1 else "?"
        names = test.classes or {name: name for name in tested}
        pairs = ",".join(f"{old}:{new if new in trained else guess}" for old, new in names.items())
        advice = f'Say which is which, and leave out those without a match: "test_dataset.classes={{{pairs}}}".'
    raise UserError(
        f"the classes differ: training has {listing(trained)}, and {test.title} has {listing(tested)}.\n{advice}"
    )


def require_other_people(trials: Sequence[TrialRecord], train: Source, test: Source) -> None:
    """Two parts of one data set do mean the same person by the same name."""
    is_one_set = type(train.dataset) is type(test.dataset) and _origin(train) == _origin(test)
    both = {trial.subject for trial in trials} & {trial.name_in_test_set for trial in trials}
    if is_one_set and both:
        raise UserError(
            f"dataset and test_dataset are one data set, and both have subject {listing(sorted(both), 6)}.\n"
            "Give them other subjects or, to test other sessions of the same people, use split=cross_session."
        )


def _origin(source: Source) -> list[object]:
    paths = [getattr(source.dataset, key, None) for key in ("root", "manifest", "table")]
    resolved = [Path(path).expanduser().resolve() if path else None for path in paths]
    return [*resolved, getattr(source.dataset, "id", None), getattr(source.dataset, "seed", None)]


def described(recipe: Recipe, channels: Sequence[Channel], *, supplied: bool) -> str:
    """Say what was done, for the terminal and for a paper."""
    parts = [f"their {len(channels)} shared channels, in one order", f"windows of {recipe.window:g} s"]
    if recipe.kind == "signal":
        parts.append(f"{recipe.rate:g} Hz" if recipe.rate else "their common rate")
    else:
        parts.append("the same bands")
    reference = ",".join(recipe.preprocess.reference)
    last = "Each keeps the reference of its supplied features." if supplied else f"Both are referenced to {reference}."
    return f"The two sets were brought to {'; '.join(parts)}. {last}"
