"""The methods paragraph of a paper, and the commands that repeat the runs. It needs the stored runs alone."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from eegbench.comparison.conditions import knowledge
from eegbench.comparison.groups import Group
from eegbench.features.quality import REASONS
from eegbench.papers.references import Reference, references_of
from eegbench.results import naming
from eegbench.results.run import Run
from eegbench.results.scores import TITLES, pooling
from eegbench.text import counted, enumerated

_SPLITS = {
    "loso": "leave-one-subject-out",
    "unsupervised_da": "leave-one-subject-out",
    "subject_kfold": "by subject",
    "new_stimuli": "by subject and by stimulus at once",
    "cross_group": "leave-one-group-out",
    "cross_session": "by session, within each subject",
    "subject_dependent": "into earlier and later trials of each session",
    "trial_kfold": "by trial, within each session",
    "supervised_da": "by subject, with some labelled trials of the tested subject in training",
}
_KINDS = {"de": "differential entropy", "psd": "power spectral density", "covariance": "channel covariances"}
_NORMALISATIONS = {
    "train": "had inputs standardised by the statistics of the training data",
    "subject": "had inputs standardised by each subject's own statistics",
    "align": "had each subject's EEG whitened by their own covariance, and then standardised",
    "none": "had inputs that were not standardised",
}
_SELECTIONS = {
    "validation": "tested the weights that validation data preferred",
    "refit": "chose the length of training on validation data, and then trained again with that data included",
    "last": "tested the weights of the last epoch",
}
_LIBRARIES = {"python": "Python", "torch": "PyTorch", "scikit-learn": "scikit-learn", "mne": "MNE"}
_SOURCES = ("root", "manifest", "table", "labels", "subjects", "sessions", "encoding")


@dataclass(frozen=True)
class Passage:
    """Text that ends where its references are cited."""

    text: str
    references: tuple[Reference, ...] = ()


def paragraph(group: Group) -> list[Passage]:
    """Return passages that are to be joined as they are."""
    rows = {name: group.runs[name] for name in group.models.loc[~group.models["control"], "model"]} or group.runs
    first = next(iter(rows.values()))[0]
    models = {run.config["model"]["name"]: references_of(run.config["model"]) for run, *_ in rows.values()}
    passages = [Passage("We evaluated ")]
    for number, (name, references) in enumerate(models.items(), 1):
        joint = "" if number == 1 else " and " if number == len(models) else ", "
        passages.append(Passage(joint + name, tuple(references)))
    cited = () if first.summary.simulated else tuple(references_of(first.config["dataset"]))
    passages.append(Passage(f" on {naming.marked(first.title, first.summary.simulated)}", cited))
    sentences = [*data(first), *_training(rows), *_testing(group, rows), *_checks(group), *_versions(rows)]
    return [*passages, Passage(". " + " ".join(sentences))]


def data(run: Run) -> Iterator[str]:
    """Describe the data and its split."""
    trials = run.trials if run.design else run.splits.drop_duplicates(["subject", "session", "trial"])
    counts = Counter(run.trials["label"]) if run.design else Counter()
    classes = enumerated(f"{name} ({counts[name]})" if counts else name for name in run.classes)
    size = f"{counted(len(trials), 'trial')} of {counted(trials['subject'].nunique(), 'subject')}"
    channels = sum(channel["modality"] == "eeg" for channel in run.data["channels"])
    rate = f" at {run.data['source_rate']:g} Hz" if run.data["source_rate"] else ""
    yield f"The data had {size}, with {counted(channels, 'EEG channel')}{rate}."
    dataset, rated = run.config["dataset"], ""
    if dataset.get("threshold") is not None and any(re.match("low|high", name) for name in run.classes):
        limit = "each subject's median" if dataset["threshold"] == "median" else naming.typed(dataset["threshold"])
        rated = f", from the ratings of {naming.typed(dataset.get('target'))} divided at {limit}"
    yield f"Its classes were {classes}{rated}."
    if len(run.quality):
        total = run.quality.sum(numeric_only=True)
        reasons = enumerated(f"{total[name]:,} {name}" for name in REASONS[1:] if total.get(name))
        lost = total["windows"] - total["kept"]
        yield f"We left out {lost:,} of {counted(total['windows'], 'window')} ({reasons})."
    else:
        yield "No window was left out."
    split = run.config["split"]["name"]
    how = _SPLITS.get(split, f"by {split}")
    done = f", of which {run.summary.folds_done} were run" * (run.summary.folds_done < run.summary.folds_total)
    yield f"It was split {how}, in {counted(run.summary.folds_total, 'fold')}{done}."
    yield (
        "Windows were shuffled before the split, so that test trials also trained and the scores are inflated."
        if run.summary.leaky
        else "No trial was divided between training, validation and testing."
    )


def _by_row(rows: dict[str, list[Run]], describe: Callable[[Run], str], everyone: str = "All models") -> Iterator[str]:
    """Yield one sentence for each thing that is true of some rows. An empty description is left unsaid."""
    alike = defaultdict(list)
    for name, runs in rows.items():
        alike[describe(runs[0])].append(name.removesuffix(" tuned"))
    for text, names in alike.items():
        if text:
            whole = len(names) == len(rows) > 1
            yield f"{everyone if whole else 'The model' + 's' * (len(names) > 1) + ' ' + enumerated(names)} {text}."


def _input(run: Run) -> str:
    recipe, windows = run.data["recipe"], run.data["layout"]["windows"]
    if run.config["model"]["name"] == "majority":
        return ""
    if recipe["kind"] == "signal":
        return f"read {recipe['window']:g} s of signal at {run.data['layout']['rate']:g} Hz"
    kind = "the table's features" if "table" in run.config["dataset"] else _KINDS.get(recipe["kind"], recipe["kind"])
    supplied = ", as supplied with the data," * (run.data["origin"] != "signals" and kind != "the table's features")
    return f"read {kind}{supplied} in {counted(windows, 'window')} of {recipe['window']:g} s at a time"


def _bands(run: Run) -> str:
    bands = run.data["recipe"]["bands"] if run.data["recipe"]["kind"] != "signal" else {}
    if not bands or "table" in run.config["dataset"]:
        return ""
    return "used the bands " + enumerated(f"{low:g}-{high:g}" for low, high in bands.values()) + " Hz"


def _filters(run: Run) -> str:
    settings = run.data["recipe"]["preprocess"]
    low, high = settings["bandpass"] or (None, None)
    edges = [f"{side} {edge:g} Hz" for side, edge in (("below", low), ("above", high)) if edge]
    steps = [f"cut {' and '.join(edges)}"] * bool(edges)
    steps += [f"notched at {enumerated(f'{hertz:g}' for hertz in settings['notch'])} Hz"] * bool(settings["notch"])
    steps += [f"referenced to {naming.typed(settings['reference']).strip('[]')}"] * bool(settings["reference"])
    return f"had the signals {enumerated(steps)}" if steps else ""


def _budget(run: Run) -> str:
    config = run.config
    if "train_loss" not in run.curves or not run.folds.get("steps", run.folds["epoch"]).any():
        return ""  # it was fitted at once
    limit = counted(config["steps"], "step") if config["steps"] else counted(config["trainer"]["max_epochs"], "epoch")
    augmentation = config["augmentation"]["name"]
    augmented = f" with {augmentation.replace('_', ' ')}" * (augmentation != "none")
    return f"trained for at most {limit}{augmented}, and {_SELECTIONS[config['selection']]}"


def _tuning(runs: list[Run]) -> str:
    """Name the settings among which validation chose: within a run, or among the runs that supply a row."""
    settings = [naming.defining(run.config) for run in runs]
    keys = [key for key in settings[0] if key != "seed" and any(own.get(key) != settings[0][key] for own in settings)]
    keys += [naming.setting_of(key) for candidate in runs[0].config["candidates"] for key in candidate]
    keys += [key for key, value in settings[0].items() if key.startswith("model.") and key in runs[0].folds and value]
    return enumerated(dict.fromkeys(key.removeprefix("model.") for key in keys))


def _training(rows: dict[str, list[Run]]) -> Iterator[str]:
    for describe in (_filters, _input, _bands, lambda run: _NORMALISATIONS[run.config["normalize"]], _budget):
        yield from _by_row(rows, describe)
    tuned = defaultdict(list)
    for name, runs in rows.items():
        if (settings := _tuning(runs)) or " tuned" in name:
            tuned[settings or "a setting"].append(name.removesuffix(" tuned"))
    chosen = "; ".join(f"{settings} for {enumerated(names)}" for settings, names in tuned.items())
    yield f"In each fold, validation data alone chose these settings: {chosen}." if tuned else "No setting was tuned."


def _testing(group: Group, rows: dict[str, list[Run]]) -> Iterator[str]:
    for fact in dict.fromkeys(fact for runs in rows.values() for fact in knowledge(runs[0])):
        yield from _by_row(rows, lambda run: fact * (fact in knowledge(run)), "Every model")  # noqa: B023
    if not any(runs[0].summary.transductive for runs in rows.values()):
        yield "No run was transductive."
    low, high = group.models.loc[group.models["model"].isin(list(rows)), "seeds"].agg(["min", "max"])
    seeds = counted(high, "seed") if low == high else f"{low} to {high} seeds"
    yield f"We report {TITLES[group.metric]}, averaged over subjects, from {seeds}."
    if group.evidence:
        yield group.evidence.replace("Every row decides", "Every model decided").replace("row", "model")
    pooled = pooling(next(iter(rows.values()))[0].subjects)
    chance = "the Mann-Whitney test across subjects" if pooled else "the Wilcoxon signed-rank test over subjects"
    pairs = " Pairs of models were compared with the Wilcoxon signed-rank test." * (not group.pairs.empty)
    yield (
        f"Balanced accuracy was tested against chance with {chance}.{pairs} P-values have Holm's correction. Where "
        "folds shared training subjects or test stimuli, the standard error was widened, and Student's test with "
        "that error had to agree."
    )


def _checks(group: Group) -> Iterator[str]:
    for status, start in (("passed", "These checks passed"), ("not checkable", "These could not be checked")):
        if names := [check.name for check in group.checks if check.status == status]:
            yield f"{start}: {enumerated(names)}."
    for check in group.checks:
        if check.status == "failed":
            yield f"The check of {check.name} failed. {check.sentence}"


def _versions(rows: dict[str, list[Run]]) -> Iterator[str]:
    def used(library: str) -> str:
        return enumerated(sorted({run.versions.get(library, "?") for runs in rows.values() for run in runs}))

    libraries = enumerated(f"{title} {used(library)}" for library, title in _LIBRARIES.items())
    yield f"We used eegbench {used('eegbench')}, with {libraries}."


def commands(group: Group) -> list[str]:
    """Return the commands that repeat the group's runs, for a POSIX shell."""
    runs = sorted((run for own in group.runs.values() for run in own), key=lambda run: run.summary.finished)
    return list(dict.fromkeys(shlex.join(["eegbench", *_words(run)]) for run in runs))


def _words(run: Run) -> Iterator[str]:
    words = run.summary.command
    if words is None:  # earlier releases kept only the words that bear on the result
        dataset, preset = run.config["dataset"], run.config["experiment"]
        words = [f"experiment={preset}"] * (preset not in (None, "benchmark", "shortcuts")) + run.summary.overrides
        words += [
            f"dataset.{key}={naming.typed(dataset[key])}"
            for key in _SOURCES
            if dataset.get(key) not in (None, "all") and f"dataset.{key}" not in map(naming.key_of, words)
        ]
    for word in words:
        if folder := re.fullmatch(r'hydra\.searchpath=\["file://(.*)"]', word):
            yield from ("--config-dir", folder[1])
        elif not re.match(r"hydra\.|output_dir=", word):
            yield re.sub(r'^([\w.]+)="(?!(?:null|true|false)")((?:[^\W\d]|[./])[\w./-]*)"$', r"\1=\2", word)


def text(group: Group, escaped: Callable[[str], str] = str, cite: Callable[[Passage], str] | None = None) -> str:
    """Return the paragraph. `escaped` treats the text, and `cite` writes a passage's references."""
    cite = cite or (lambda passage: f" ({'; '.join(map(str, passage.references))})")
    return "".join(escaped(each.text) + (cite(each) if each.references else "") for each in paragraph(group))


def bibtex(groups: list[Group]) -> str:
    cited = dict.fromkeys(each for group in groups for passage in paragraph(group) for each in passage.references)
    return "".join(f"{reference.bibtex()}\n\n" for reference in cited)
