"""Everything that is settled and checked before training starts."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eegbench.audits.design import Design
from eegbench.errors import Findings
from eegbench.features.cache import TrialRecord
from eegbench.features.prepared import PreparedData
from eegbench.papers.tables import placed, within_preset
from eegbench.results import earlier_settings, naming
from eegbench.results.access import Access
from eegbench.results.naming import key_of
from eegbench.results.record import Marks
from eegbench.results.stored import StoredSettings
from eegbench.results.writer import library_versions
from eegbench.runner.model_checks import CheckCache, CheckedModel
from eegbench.runner.prepared_folds import PreparedFolds
from eegbench.runner.settings import Settings
from eegbench.splits import Fold
from eegbench.storage import Store, digest
from eegbench.terminal import Terminal

if TYPE_CHECKING:
    from eegbench.training.settings import TrainingSettings

_NUMERICAL = ("torch", "pytorch-lightning", "numpy", "scikit-learn", "pyriemann")
_NOT_IN_A_NAME = naming.WITHOUT_EFFECT - {"folds", "ablation", "dataset.subjects", "dataset.sessions"} | {"study"}


@dataclass
class Plan:
    settings: Settings
    config: dict[str, Any]  # with what the data set and the model decided filled in
    data: PreparedData
    all_folds: list[Fold]
    folds: list[Fold]  # those that this command runs
    protocol: "TrainingSettings | None"  # read `training`, which makes them if torch has not been needed so far
    code: str
    parameters: int
    findings: Findings
    checked: CheckedModel | None = None  # likewise, read `checked_model`
    design: Design | None = None

    @property
    def training(self) -> "TrainingSettings":
        """The training settings, which are made now if they were not needed so far."""
        return self.protocol or self._check_training()[0]

    @property
    def checked_model(self) -> CheckedModel:
        """What is known of the model without loading it."""
        return self.checked or self._check_training()[1]

    def _check_training(self) -> "tuple[TrainingSettings, CheckedModel]":
        from eegbench.runner.training_checks import check_training

        training, checked = check_training(self.settings, self.data, self.folds, Findings())
        self.protocol = self.protocol or training
        self.checked = self.checked or checked
        return self.protocol, self.checked

    @cached_property
    def access(self) -> Access:
        return Access.of_folds(self.folds, StoredSettings.of(earlier_settings.completed(self.config)), self.data)

    @property
    def marks(self) -> Marks:
        audit = self.settings.general.audit
        return Marks(
            simulated=self.data.simulated,
            transductive=self.access.transductive and self.settings.split.tests,
            shuffled_labels=bool(audit.shuffle_labels),
            leaky=audit.mix_windows,
        )

    @property
    def changes(self) -> list[str]:
        """The overrides that bear on the result."""
        return _changes(self.settings)

    @property
    def name(self) -> str:
        """That of its MLflow run."""
        settings = self.settings
        others = [word for word in self.changes if key_of(word) not in ("model", "dataset", "split")]
        return self.marked(" ".join([settings.name("model"), settings.title, settings.name("split"), *others]))

    def marked(self, text: str) -> str:
        return naming.marked(f"(leaky) {text}" if self.marks.leaky else text, self.data.simulated)

    @property
    def store(self) -> Store:
        """Where finished folds are kept."""
        return Store(self.settings.output_dir / "cache" / "folds")

    def fold_keys(self) -> dict[int, str]:
        versions = {name: version for name, version in library_versions().items() if name in _NUMERICAL}
        return {fold.number: self.fold_key(fold, versions) for fold in self.folds}

    def fold_key(self, fold: Fold, versions: dict[str, str]) -> str:
        """Hash all that a fold's result depends on. Paths are not among it: data counts by its content."""
        content = {}
        for field in fields(fold):
            value = getattr(fold, field.name)
            content[field.name] = [_identity(trial) for trial in value] if isinstance(value, tuple) else value
        return digest(naming.exactly(self.config), self.code, versions, asdict(self.data.layout), content)

    def data_description(self) -> dict[str, Any]:
        """Return the content of data.json: what `compare` checks, and what `predict` repeats."""
        data = self.data
        wanted = self.settings.input
        stretches = [[round(time, 1) for time in trial.stretch or ()] for trial in data.trials]
        if last_seconds := self.settings.dataset.last_seconds:  # not every trial has a stretch that would show it
            stretches = [[*times, last_seconds] for times in stretches]
        return {
            "origin": "supplied features" if data.supplied else "signals",
            "fingerprints": {
                "files": digest(sorted({trial.source for trial in data.trials})),
                "trials": digest([(t.key, t.source, times) for t, times in zip(data.trials, stretches, strict=True)]),
                "labels": digest([(trial.key, trial.label) for trial in data.trials]),
            },
            "recordings": {trial.recording: trial.source for trial in data.trials},
            "recipe": asdict(data.recipe),
            "layout": asdict(data.layout),
            "channels": [asdict(channel) for channel in data.channels],
            "channel_order": data.channel_order,
            "source_rate": data.source_rate,
            "ranges": data.ranges,
            "trials_left_out": {
                "unlabelled": data.unlabelled,
                "without_a_sample": sum(not len(trial.starts(wanted.windows, wanted.stride)) for trial in data.trials),
            },
            "eye_weights": {subject: weights.tolist() for subject, weights in data.eye_weights.items()},
            "contents": data.recordings[0].contents if self.settings.dataset.suffixes else None,
        }


def _identity(trial: TrialRecord) -> str:
    return f"{trial.key}{trial.label!r}{trial.content}{trial.source}{trial.gaps}"


def make_plan(
    settings: Settings,
    terminal: Terminal,
    *,
    only_to_run: bool = False,
    prepared: PreparedFolds | None = None,
) -> Plan:
    """Read the data, split it, and check the model on it.

    With `only_to_run`, a plan whose folds are all stored may come without its training settings, which need torch.
    `prepared` are the data and folds, if another job of the same study has made them already.
    """
    prepared = prepared or PreparedFolds.of(settings, terminal)
    settings = settings.with_sizes_of(prepared.data.layout)
    cache = CheckCache(settings, prepared.data.layout, prepared.folds)
    if only_to_run and prepared.folds and settings.general.resume and (checked := cache.recall()):
        plan = _assembled(settings, prepared, checked, training=None)
        if all(plan.store.find(key) for key in plan.fold_keys().values()):
            return plan

    from eegbench.runner.training_checks import check_training  # only now is torch loaded

    training, checked = check_training(settings, prepared.data, prepared.folds, prepared.findings)
    cache.keep(checked)
    return _assembled(settings, prepared, checked, training)


def _assembled(
    settings: Settings, prepared: PreparedFolds, checked: CheckedModel, training: "TrainingSettings | None"
) -> Plan:
    findings = Findings()
    findings.add(prepared.findings)
    model = settings.name("model")
    if settings.input.seconds and any(word.startswith("features.") for word in settings.overrides):
        findings.warnings.append(f"model={model} reads signals, so the features settings do nothing.")
    if settings.input.tangent_ridge and settings.general.features.kind != "de":
        findings.warnings.append(f"model={model} reads covariances, so features.kind does nothing.")
    findings.warnings += checked.warnings
    return Plan(
        settings=settings,
        config=_resolved(settings, prepared.data, checked),
        data=prepared.data,
        all_folds=prepared.all_folds,
        folds=prepared.folds,
        protocol=training,
        code=checked.code,
        parameters=checked.parameters,
        findings=findings,
        checked=checked,
        design=prepared.design,
    )


def _changes(settings: Settings) -> list[str]:
    latest = {key_of(word): word for word in settings.overrides}
    return [
        word for key, word in latest.items() if key not in _NOT_IN_A_NAME and not key.startswith(("hydra", "benchmark"))
    ]


def _published(settings: Settings) -> dict[str, Any] | None:
    """Return the run's place in a paper's table, with the overrides by which it departs from the preset."""
    preset = settings.general.published
    place = placed(preset, naming.flat(settings.config)) if preset else None
    if place is None:
        return None
    allowed = within_preset(place) | {"model", "audit.peek", "audit.importance"}
    return asdict(place) | {"changed": [word for word in _changes(settings) if key_of(word) not in allowed]}


def _resolved(settings: Settings, data: PreparedData, checked: CheckedModel) -> dict[str, Any]:
    """Return the content of config.yaml: the settings as they are really used."""
    config = _without(settings.config, "simulate", "study", "benchmark")
    config["model"] = _without(config["model"], "_bandpass_") | checked.filled
    config["dataset"] = _without(config["dataset"], "_train_trials_")
    if config["dataset"].get("source") in ("auto", "features", "signals"):
        config["dataset"]["source"] = "features" if data.supplied else "signals"
    config["trainer"] = dict(config["trainer"])
    if checked.precision:
        config["trainer"]["precision"] = checked.precision
    if checked.rounds:  # it is what Lightning gets, so the value that `steps` overrules changes no fold's key
        config["trainer"]["max_epochs"] = checked.rounds
    config["title"] = settings.title
    config["published"] = _published(settings)
    config["features"] = _features(settings, data)
    return config


def _features(settings: Settings, data: PreparedData) -> dict[str, Any]:
    if settings.input.seconds:
        return {}
    recipe = data.recipe
    bands = {name: list(edges) for name, edges in recipe.bands.items()}
    features = {"kind": recipe.kind, "bands": bands, "window": recipe.window, "smoothing": recipe.smoothing}
    return _without(features, "kind") if settings.input.tangent_ridge else features


def _without(node: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key not in keys}
