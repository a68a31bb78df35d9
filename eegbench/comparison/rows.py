"""The rows of a table: the seeds of each setting, and each model tuned on validation data."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from enum import Enum
from functools import cached_property
from typing import Literal

from eegbench.comparison.conditions import trials_in
from eegbench.core.errors import Findings
from eegbench.core.text import counted
from eegbench.features.recipe import Input
from eegbench.runs import naming
from eegbench.runs.run import Run
from eegbench.training.selection import Validation, choose, validation_at

Tuned = Literal["no", "also", "only"]
_Identity = tuple[str, str | None, str | None, str]
_SAME_ROW = ("seed", "audit.peek", "audit.importance", "threads")  # runs that differ only in these share a row
_OF_LEARNING = ("model", "trainer", "steps", "candidates", "callbacks", "adaptation", "code")
_OF_THE_INPUT = ("max_samples", *(field.name for field in fields(Input)))  # among a model's settings
_CLEAR_WITHOUT_A_KEY = ("features.bands", "features.kind", "dataset.channels", "model.modalities")


class Role(Enum):
    """What a row, or the job that makes it, is there for."""

    MODEL = "model"
    BASELINE = "baseline"  # the best of these is what each model is tested against
    TRIED = "variant"  # one of the settings among which a tuned row chooses
    CONTROL = "control"  # it has false labels
    PROBE = "probe"  # it repeats another row without some bands or channels, for a check


@dataclass(eq=False)
class Row:
    settings: dict[str, str]
    seeds: list[dict[int, Run]]  # for each seed, the run that supplies each fold
    among: tuple["Row", ...] = ()  # the rows that a tuned one chose from
    name: str = ""  # only for showing
    role: Role = Role.MODEL
    telling: tuple[str, ...] = ()  # those of the `described` settings that its name shows

    @classmethod
    def of(cls, run: Run) -> "Row":
        return cls(naming.defining(run.config), [_all_folds(run)])

    @cached_property
    def runs(self) -> list[Run]:
        """Those that supply most folds come first."""
        supplied = Counter(run for folds in self.seeds for run in folds.values())
        return [run for run, _ in supplied.most_common()]

    @property
    def run(self) -> Run:
        """A run that stands for the row."""
        return self.runs[0]

    @property
    def model(self) -> str:
        return self.run.settings.model.name

    @property
    def described(self) -> dict[str, str]:
        """The settings by which it may be named."""
        config = self.run.config
        chosen = {key: naming.typed(config.get(key)) for key in ("run_name", "ablation", "experiment")}
        return chosen | {key: value for key, value in self.settings.items() if key != "audit.shuffle_labels"}

    @property
    def transductive(self) -> bool:
        return any(run.summary.transductive for run in self.runs)

    @property
    def control(self) -> bool:
        return self.run.summary.shuffled_labels

    @property
    def by_stimulus(self) -> bool:
        """Whether it is a control with one false label for each stimulus."""
        return self.run.settings.shuffle_labels == "stimulus"

    @property
    def is_tuned(self) -> bool:
        return len(self.among) > 0 or len(self.run.settings.candidates) > 1


def identity_of(run: Run) -> _Identity:
    """Return its model, `run_name`, ablation and adaptation. Runs that differ in these never share a row."""
    settings = run.settings
    return settings.model.name, settings.run_name, settings.ablation, settings.adaptation.name


def usual_metric(runs: Sequence[Run], wanted: str | None = None) -> str:
    """Return `wanted` if it fits them, or the metric that all were given, or else what their test classes call for."""
    task = runs[0].task
    if wanted in task.rankable:
        return str(wanted)
    metrics = {run.settings.metric for run in runs}
    if metrics == {task.scale} or (len(metrics) == 1 and all(map(_was_given_its_metric, runs))):
        return metrics.pop()
    tested = next(
        (run.predictions for run in runs if run.summary.test_samples and not run.summary.shuffled_labels), None
    )
    return task.plain if tested is None else task.usual_metric(tested.groupby(["subject", "label"]).size())


def _was_given_its_metric(run: Run) -> bool:
    return "metric" in map(naming.key_of, run.summary.overrides) or run.settings.published is not None


def rows_of(
    runs: Sequence[Run], findings: Findings, metric: str, tuned: Tuned = "no", baselines: Collection[str] = ()
) -> list[Row]:
    """Gather runs that may be ranked together into named rows, each with its role.

    `tuned` says whether to add each model's tuned row, and whether that replaces the rows from which it chooses.
    `baselines` are names of models.
    """
    rows = _by_setting(runs, findings)
    probes = [row for row in rows if row.run.settings.probe]
    if len(probes) == len(rows):  # there is nothing that they could check
        probes = []
    rows = [row for row in rows if row not in probes]
    tuned_rows = [] if tuned == "no" or runs[0].summary.leaky else _tuned(rows, metric, tuned == "only")
    tried = [row for tuned_row in tuned_rows for row in tuned_row.among]
    if tuned == "only":
        rows = [row for row in rows if row not in tried]
    rows += tuned_rows

    for row in rows:
        if row.control:
            row.role = Role.CONTROL
        elif row in tried:
            row.role = Role.TRIED
        elif row.model in baselines:
            row.role = Role.BASELINE
    for row in probes:
        row.role = Role.PROBE
    _name(rows)
    return rows + probes


def _all_folds(run: Run) -> dict[int, Run]:
    return dict.fromkeys(run.folds["fold"].tolist(), run)


def _by_setting(runs: Sequence[Run], findings: Findings) -> list[Row]:
    """Gather the seeds of each setting. Of runs that repeat one another, the latest counts, or one that peeked."""
    seeds_of: dict[tuple[_Identity, tuple[tuple[str, str], ...]], dict[int, Run]] = defaultdict(dict)
    for run in runs:
        settings = {key: value for key, value in naming.defining(run.config).items() if key not in _SAME_ROW}
        settings["code"] = run.summary.code[:7]
        seeds = seeds_of[identity_of(run), tuple(settings.items())]
        earlier = seeds.get(run.settings.seed)
        if not earlier or run.summary.peek_gap is not None or earlier.summary.peek_gap is None:
            seeds[run.settings.seed] = run
    if repeats := len(runs) - sum(map(len, seeds_of.values())):
        findings.notes.append(f"Left out {counted(repeats, 'run')} with the settings and seed of another.")
    return [Row(dict(settings), list(map(_all_folds, seeds.values()))) for (_, settings), seeds in seeds_of.items()]


def _tuned(rows: list[Row], metric: str, is_a_grid: bool) -> list[Row]:
    """Give each model a row that takes, in each fold, the setting that this fold's own validation data prefers.

    Only rows of one variant compete, with the same validation trials and the same access to the test data. Seeds never
    do, nor ablations or named runs. In a grid that the user gave for tuning, every setting competes.
    """
    families = defaultdict(list)
    for row in rows:
        run = row.run
        if f"val_{metric}" in run.curves:
            identity = identity_of(run), () if is_a_grid else _variant(row)
            families[identity, run.settings.shuffle_labels, run.access, trials_in(run, "validation")].append(row)
    tuned = []
    for family in families.values():
        rivals_by_seed = defaultdict(list)
        for run in (run for row in family for run in row.runs):
            rivals_by_seed[run.settings.seed].append(run)
        seeds = [_chosen_in_each_fold(rivals, metric) for rivals in rivals_by_seed.values() if len(rivals) > 1]
        if seeds:
            first = family[0].settings
            common = {
                key: value for key, value in first.items() if all(row.settings.get(key) == value for row in family)
            }
            tuned.append(Row(common, seeds, among=tuple(family)))
    return tuned


def _variant(row: Row) -> frozenset[tuple[str, str]]:
    """Return the settings that are never tuned: all but those that say how the whole model learns from its input.

    So a new setting makes variants unless it belongs to the model or to its training.
    """
    options = row.run.settings.model.options
    switched_off = [name for name, value in options.items() if value is False and name != "balance_classes"]
    of_the_model = {f"model.{name}" for name in (*_OF_THE_INPUT, *switched_off)}
    return frozenset(
        (key, value)
        for key, value in row.settings.items()
        if key.partition(".")[0] not in _OF_LEARNING or key in of_the_model
    )


def _chosen_in_each_fold(runs: list[Run], metric: str) -> dict[int, Run]:
    validations = {run: _validation_of_folds(run, metric) for run in runs}
    return {fold: choose({run: validations[run][fold] for run in runs}) for fold in validations[runs[0]]}


def _validation_of_folds(run: Run, metric: str) -> dict[int, Validation]:
    """Judge each fold's training just as it would be judged among `candidates`."""
    budget = run.settings.budget
    curves = dict(list(run.curves.groupby("fold")))
    return {
        fold: validation_at(
            curves[fold].to_dict("records"), epoch - 1, metric, budget.averaged_rounds, budget.first_choice
        )
        for fold, epoch in zip(run.folds["fold"], run.folds["epoch"], strict=True)
    }


def telling_keys(
    runs: Sequence[Run], settings: Sequence[dict[str, str]], shown_elsewhere: Collection[str] = ()
) -> list[list[str]]:
    """Return those of each run's `settings` that set it apart. Keys `shown_elsewhere` do not count as typed."""
    at_once = {run.settings.model.name for run in runs if run.model_traits.at_once}
    typed = []
    for run in runs:
        typed.append([word for word in run.summary.overrides if naming.key_of(word) not in shown_elsewhere])
    return naming.telling_keys(settings, typed, at_once)


def names_of(runs: Sequence[Run], settings: Sequence[dict[str, str]], telling: Sequence[Sequence[str]]) -> list[str]:
    """Name each by its model and its `telling` settings, as in `svm alpha model.c=1`.

    Variants of a single model do without its name, if each says what it reads.
    """
    names = []
    inputs = []
    for run, described, keys in zip(runs, settings, telling, strict=True):
        values = {key: _as_typed(run, key, described[key]) for key in keys if key in described}
        clear = [key for key in values if key in _CLEAR_WITHOUT_A_KEY and values[key] not in ("all", "null", "[]")]
        inputs.append([values.pop(key).removeprefix("[").removesuffix("]") for key in clear])
        head = naming.head(described)
        names.append((head, naming.name(described | values, values).removeprefix(head)))
    are_variants = all(inputs) and len({head for head, _ in names}) == 1
    return [
        " ".join(words if are_variants else [head, *words]) + rest
        for (head, rest), words in zip(names, inputs, strict=True)
    ]


def _as_typed(run: Run, key: str, stored: str) -> str:
    """A run stores the values that it came to use, such as the edges of `[alpha]` or the threshold of `auto`."""
    if key == "features.bands" and run.inputs.recipe.bands:
        usual = ",".join(run.inputs.recipe.bands)
    elif key.partition(".")[0] in ("features", "preprocess", "quality"):
        usual = stored
    else:
        return stored
    typed = {naming.key_of(word): word.partition("=")[2] for word in run.summary.overrides}
    value = typed.get(key, "null").replace('"', "").replace("'", "")
    return usual if value == "null" else value


def _name(rows: list[Row]) -> None:
    settings = [row.described for row in rows]
    runs = [row.run for row in rows]
    telling = dict(zip(rows, telling_keys(runs, settings), strict=True))
    # A control is never tuned, and that alone must not put a grid into a name.
    models = [row for row in rows if not row.control]
    if len(models) < len(rows):
        of_models = telling_keys([row.run for row in models], [row.described for row in models])
        among_models = dict(zip(models, of_models, strict=True))
        for row, keys in telling.items():
            if "candidates" in keys and "candidates" not in among_models.get(row, ()):
                keys.remove("candidates")
    taken: list[str] = []
    names = names_of(runs, settings, list(telling.values()))
    for row, name in zip(rows, names, strict=True):
        row.telling = tuple(telling[row])
        if row.among or (row.is_tuned and not row.run.settings.run_name):
            name += " tuned"
        if row.control:
            name += " (control by stimulus)" if row.by_stimulus else " (control)"
        if row.run.summary.leaky:
            name += " (leaky)"
        row.name = f"{name} #{len(taken) + 1}" if name in taken else name
        taken.append(row.name)
