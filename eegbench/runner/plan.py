"""Everything that is settled and checked before training starts."""

from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eegbench.audits.design import Design
from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import Store, digest
from eegbench.core.terminal import Terminal
from eegbench.features.cache import TrialRecord
from eegbench.features.prepared import PreparedData
from eegbench.models.axes import reads_filter_bank
from eegbench.report.papers.tables import placed, within_preset
from eegbench.runner import defaults, own_code
from eegbench.runner.prepared_folds import PreparedFolds
from eegbench.runner.pretraining import Pretraining, origin_of
from eegbench.runner.settings import Settings
from eegbench.runs import naming
from eegbench.runs.access import Access
from eegbench.runs.naming import key_of
from eegbench.runs.record import Marks
from eegbench.runs.stored import StoredSettings, by_source
from eegbench.runs.writer import library_versions
from eegbench.splits import Fold

if TYPE_CHECKING:
    from eegbench.runner.training_checks import CheckedModel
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
    folds_left_out: int  # which are not among `all_folds`, because they would train on one class
    training: "TrainingSettings"
    checked_model: "CheckedModel"
    findings: Findings
    design: Design | None
    own_code: dict[str, bytes]  # the text of the user's files, as they were when the model was checked
    pretraining: Pretraining | None = None

    @cached_property
    def access(self) -> Access:
        return Access.of_folds(self.folds, StoredSettings.of(self.config), self.data, aligns=self.checked_model.aligns)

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
        others = [word for word in self.changes if key_of(word) not in ("model", *naming.OF_A_COLUMN)]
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
        return digest(
            naming.exactly(self.config),
            self.checked_model.code,
            self.checked_model.as_built,
            versions,
            asdict(self.data.layout),
            content,
        )

    def data_description(self) -> dict[str, Any]:
        """Return the content of data.json: what `compare` checks, and what `predict` repeats."""
        data = self.data
        wanted = self.settings.input
        stretches = [[round(time, 1) for time in trial.stretch or ()] for trial in data.trials]
        for source in self.settings.sources:
            if last_seconds := source.dataset.last_seconds:  # not every trial has a stretch that would show it
                stretches = [[*times, last_seconds] for times in stretches]
        return {
            "origin": "supplied features" if data.supplied else "signals",
            "fingerprints": {
                "files": digest(sorted({trial.source for trial in data.trials})),
                "trials": digest([(t.key, t.source, times) for t, times in zip(data.trials, stretches, strict=True)]),
                "labels": digest([(trial.key, trial.answer) for trial in data.trials]),
            },
            "recordings": {trial.recording: trial.source for trial in data.trials},
            "sources": {source: list(map(asdict, own)) for source, own in by_source(data.trials).items()},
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
            "folds_left_out": self.folds_left_out,
            "eye_weights": {subject: weights.tolist() for subject, weights in data.eye_weights.items()},
            "test_names": data.test_names,
            "pretraining": self.pretraining.record if self.pretraining else {},
            "contents": data.recordings[0].contents if self.settings.dataset.suffixes else None,
        }


def _identity(trial: TrialRecord) -> str:
    return f"{trial.key}{trial.answer!r}{trial.content}{trial.source}{trial.gaps}"


def make_plan(settings: Settings, terminal: Terminal, prepared: PreparedFolds | None = None) -> Plan:
    """Read the data, split it, and check the model on it.

    `prepared` are the data and folds, if another job of the same study has made them already.
    """
    prepared = prepared or PreparedFolds.of(settings, terminal)
    findings = Findings()
    findings.add(prepared.findings)
    settings = defaults.settled(settings, prepared.data, prepared.all_folds, findings)
    prepared = replace(prepared, data=_with_filter_bank(prepared.data, settings))
    settings = settings.with_sizes_of(prepared.data.layout)

    from eegbench.runner.training_checks import check_training, model_class  # only now is torch loaded

    at_once = model_class(settings).at_once
    settings = defaults.with_length(settings, prepared.data, prepared.all_folds, at_once=at_once)
    if at_once:
        settings = defaults.without_what_needs_steps(settings, findings)
    origin = origin_of(settings)
    pretraining = Pretraining.of(origin, settings, prepared.data, prepared.folds) if origin else None
    training, checked = check_training(settings, prepared.data, prepared.folds, findings, pretraining)
    return Plan(
        settings=settings,
        config=_resolved(settings, prepared.data, checked),
        data=prepared.data,
        all_folds=prepared.all_folds,
        folds=prepared.folds,
        folds_left_out=prepared.left_out,
        training=training,
        checked_model=checked,
        findings=findings,
        design=prepared.design,
        own_code=own_code.texts(settings),
        pretraining=pretraining,
    )


def _with_filter_bank(data: PreparedData, settings: Settings) -> PreparedData:
    if not reads_filter_bank(settings.general.model.get("axes")):
        return data
    bands = settings.general.features.band_edges(settings.dataset.bands)
    nyquist = (data.layout.rate or 0) / 2
    if too_high := [name for name, (_, high) in bands.items() if high > nyquist]:
        raise UserError(f"features.bands: {too_high[0]} passes the Nyquist frequency, {nyquist:g} Hz. Leave it out.")
    return replace(data, layout=replace(data.layout, filter_bank=tuple(bands.values())))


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


def _resolved(settings: Settings, data: PreparedData, checked: "CheckedModel") -> dict[str, Any]:
    """Return the content of config.yaml: the settings as they are really used."""
    config = _without(settings.config, "simulate", "study", "benchmark")
    config["model"] = _without(config["model"], "_bandpass_") | checked.filled
    for group in filter(config.get, ("dataset", "test_dataset")):
        config[group] = _without(config[group], "_train_trials_")
        if config[group].get("source") in ("auto", "features", "signals"):
            config[group]["source"] = "features" if data.supplied else "signals"
    config["trainer"] = dict(config["trainer"])
    if checked.precision:
        config["trainer"]["precision"] = checked.precision
    recipe = data.recipe
    config["preprocess"] = config["preprocess"] | {"notch": list(recipe.preprocess.notch) or None}
    if recipe.preprocess.reference != settings.general.preprocess.reference:
        config["preprocess"]["reference"] = list(recipe.preprocess.reference)
    config["quality"] = config["quality"] | {"max_amplitude": recipe.quality.max_amplitude}
    config["dataset"]["drop_channels"] = [*settings.dataset.drop_channels, *data.repairs.dropped]
    config["title"] = settings.title
    config["published"] = _published(settings)
    config["features"] = _features(settings, data)
    return config


def _features(settings: Settings, data: PreparedData) -> dict[str, Any]:
    if data.layout.filter_bank:
        return {"bands": list(map(list, data.layout.filter_bank))}
    if settings.input.seconds:
        return {}
    recipe = data.recipe
    bands = {name: list(edges) for name, edges in recipe.bands.items()}
    features = {"kind": recipe.kind, "bands": bands, "window": recipe.window, "smoothing": recipe.smoothing}
    return _without(features, "kind") if settings.input.tangent_ridge else features


def _without(node: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key not in keys}
