"""Everything that is settled and checked before training starts."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from eegbench.audits import audit, mix_windows
from eegbench.errors import Findings, UserError
from eegbench.features.prepared import PreparedData, check_usable, prepare
from eegbench.features.recipe import FeatureSettings, Input
from eegbench.options import locate
from eegbench.papers.tables import placed, within_preset
from eegbench.results import naming
from eegbench.results.naming import key_of
from eegbench.results.record import Marks
from eegbench.results.scores import positive_class
from eegbench.runner.settings import Settings, component, network_options
from eegbench.splits import Fold, SupervisedAdaptation, by_subject
from eegbench.storage import Store, digest, require_writable, source_digest
from eegbench.terminal import Terminal
from eegbench.text import listing

if TYPE_CHECKING:
    from eegbench.training.fold import Protocol


@dataclass
class Plan:
    settings: Settings
    config: dict[str, Any]  # with what the data set decided filled in
    data: PreparedData
    all_folds: list[Fold]
    folds: list[Fold]  # those that this command runs
    protocol: "Protocol"
    code: str
    parameters: int
    findings: Findings

    @property
    def marks(self) -> Marks:
        general = self.settings.general
        return Marks(
            simulated=self.data.simulated,
            transductive=general.normalize == "subject" or any(fold.unlabelled for fold in self.folds),
            shuffled_labels=general.audit.shuffle_labels,
            leaky=general.audit.mix_windows,
        )

    @property
    def changes(self) -> list[str]:
        return _changes(self.settings)

    @property
    def name(self) -> str:
        groups = ("model", "dataset", "split")
        words = [self.settings.name(group) for group in groups]
        return self.marked(" ".join(words + [word for word in self.changes if key_of(word) not in groups]))

    def marked(self, text: str) -> str:
        return naming.marked(f"(leaky) {text}" if self.marks.leaky else text, self.data.simulated)

    def fold_key(self, fold: Fold, versions: dict[str, str]) -> str:
        """Hash all that a fold's result depends on. Paths are not among it: data counts by its content."""
        roles = [
            [(*t.key, t.label, t.content, t.source) for t in trials] for trials in (*fold.roles.values(), fold.target)
        ]
        return digest(naming.defining(self.config), self.code, versions, asdict(self.data.layout), fold.number, roles)

    def data_description(self) -> dict[str, Any]:
        """Return the content of data.json: what `compare` checks, and what `predict` repeats."""
        data, trials = self.data, self.data.trials
        return {
            "origin": "supplied features" if data.supplied else "signals",
            "fingerprints": {
                "files": digest(sorted({trial.source for trial in trials})),
                "trials": digest([(t.key, t.source, [round(time, 1) for time in t.stretch or ()]) for t in trials]),
                "labels": digest([(trial.key, trial.label) for trial in trials]),
            },
            "recordings": {trial.recording: trial.source for trial in trials},
            "recipe": asdict(data.recipe),
            "layout": asdict(data.layout),
            "channels": [asdict(channel) for channel in data.channels],
            "source_rate": data.source_rate,
            "contents": data.recordings[0].contents if self.settings.dataset.suffixes else None,
        }


def prepare_data(
    settings: Settings,
    terminal: Terminal,
    findings: Findings,
    wanted: Input | None = None,
    features: FeatureSettings | None = None,
) -> PreparedData:
    require_writable(settings.output_dir, "output_dir")
    require_writable(cache := settings.output_dir / "cache" / "data", "output_dir")
    return prepare(
        settings.dataset,
        features or settings.general.features,
        settings.general.preprocess,
        wanted or settings.input,
        Store(cache),
        findings,
        lambda recordings: terminal.track(recordings, "Reading"),
        settings.general.quality,
    )


def make_folds(settings: Settings, data: PreparedData, findings: Findings) -> tuple[list[Fold], list[Fold]]:
    """Return all folds of the split and the chosen ones, audited."""
    split, selection = settings.split, settings.general.selection
    folds = (
        split.refitting(data.trials) if selection == "refit" else split.folds(data.trials, validate=selection != "last")
    )
    wanted = settings.general.folds
    if unknown := [number for number in wanted or () if number >= len(folds)]:
        raise UserError(f"folds: there is no fold {listing(unknown)}. This split has folds 0 to {len(folds) - 1}.")
    chosen = folds if wanted is None else [folds[number] for number in sorted(set(wanted))]
    audit(data.trials, chosen, findings)
    _require_samples(data, chosen, settings.input, findings)
    return folds, list(map(mix_windows, chosen)) if settings.general.audit.mix_windows else chosen


def _require_samples(data: PreparedData, folds: list[Fold], wanted: Input, findings: Findings) -> None:
    """Refuse a subject, or a side of a fold, of which the quality checks have left nothing."""
    empty = {trial.key for trial in data.trials if trial.gaps and not len(trial.starts(wanted.windows, wanted.stride))}
    way_out = "Leave the subject out with dataset.subjects, or relax the quality settings."
    gone = [own[0].subject for own in by_subject(data.trials) if all(trial.key in empty for trial in own)]
    findings.problems += [f"subject {subject} has no whole sample left.\n{way_out}" for subject in gone]
    for fold in folds if empty and not gone else ():
        for side, trials in {**fold.roles, "train": fold.train, "target": fold.target}.items():
            if trials and all(trial.key in empty for trial in trials):
                findings.problems.append(f"{fold}: its {side} trials have no whole sample left.\n{way_out}")


def make_plan(settings: Settings, terminal: Terminal) -> Plan:
    findings, general = Findings(), settings.general
    data = prepare_data(settings, terminal, findings)
    readable = not findings.problems  # with trials missing, the split's complaints would mislead
    check_usable(data, settings.dataset, settings.input, findings)
    with findings.collecting():
        positive_class(data.layout.classes, general.positive_class)
    all_folds: list[Fold] = []
    folds: list[Fold] = []
    if readable:
        with findings.collecting():
            all_folds, folds = make_folds(settings, data, findings)
    if not readable or folds:
        findings.raise_problems()

    # Only now is torch loaded. A model that cannot run under this split says so beside the split's own problems.
    from eegbench.augmentations import Augmentation
    from eegbench.models.base import Model
    from eegbench.models.spec import ModelSpec
    from eegbench.training.fold import Protocol
    from eegbench.training.trainer import make_trainer

    with findings.collecting():
        target = str(general.model.get("_target_"))
        has_target = any(fold.target for fold in folds) or isinstance(settings.split, SupervisedAdaptation)
        if locate(target, Model, "model").adapts and not has_target:
            findings.problems.append(
                f"model={settings.name('model')} needs labelled trials of the tested subject, which "
                f"split={settings.name('split')} does not give.\nUse split=supervised_da."
            )
        spec, filled = ModelSpec.load(target, network_options(general.model), settings.optimisation).settled()
        shown = has_target or any(fold.unlabelled for fold in folds)
        if spec.cls.aligns and spec.options.get("adversary") and not shown:
            findings.warnings.append(
                f"split={settings.name('split')} shows nothing of the tested subject, so "
                f"model={settings.name('model')} trains without its adversary. For that, use split=unsupervised_da."
            )
        parameters = spec.check(data.layout)
        if spec.automatic and not all(fold.validation for fold in folds):
            findings.problems.append(
                f"model.{spec.automatic[0]}=auto chooses on validation data, and selection=last holds none out.\n"
                "Set selection=refit to choose and then train on all training trials, or give a number."
            )
    with findings.collecting():
        augmentation = component(general.augmentation, Augmentation, "augmentation")
        augmentation.check(data.layout)
    with findings.collecting():
        make_trainer(general.trainer, [])
    findings.raise_problems()

    protocol = Protocol(
        spec,
        data.layout,
        settings.input.stride,
        augmentation,
        general.normalize,
        general.selection,
        general.audit.shuffle_labels,
        general.audit.peek,
        general.trainer,
        general.seed,
        general.metric,
        (data.recipe.bands or dict(settings.dataset.bands)) if general.audit.importance else None,
    )
    code = digest(source_digest(), spec.source_digest, augmentation.source_digest)
    if settings.input.seconds and any(word.startswith("features.") for word in settings.overrides):
        findings.warnings.append(f"model={settings.name('model')} reads signals, so the features settings do nothing.")
    if settings.input.tangent_ridge and general.features.kind != "de":
        findings.warnings.append(f"model={settings.name('model')} reads covariances, so features.kind does nothing.")
    if spec.cls.at_once and type(augmentation) is not Augmentation:
        findings.warnings.append(f"model={settings.name('model')} is fitted at once, so it is not augmented.")
    config = _resolved(settings, data)
    config["model"] = config["model"] | filled
    return Plan(settings, config, data, all_folds, folds, protocol, code, parameters, findings)


def _changes(settings: Settings) -> list[str]:
    """Return the overrides that bear on the result."""
    idle = naming.CIRCUMSTANCES - {"folds", "ablation", "dataset.subjects", "dataset.sessions"} | {"study"}
    latest = {key_of(word): word for word in settings.overrides}
    return [word for key, word in latest.items() if key not in idle and not key.startswith(("hydra", "benchmark"))]


def _published(settings: Settings) -> dict[str, Any] | None:
    preset = settings.general.published
    if not (found := preset and placed(preset, naming.flat(settings.config))):
        return None
    within = within_preset(found) | {"model", "audit.peek", "audit.importance"}
    return asdict(found) | {"changed": [word for word in _changes(settings) if key_of(word) not in within]}


def _resolved(settings: Settings, data: PreparedData) -> dict[str, Any]:
    config = {key: value for key, value in settings.config.items() if key not in ("simulate", "study", "benchmark")}
    config["dataset"] = {key: value for key, value in config["dataset"].items() if key != "_train_trials_"}
    if config["dataset"].get("source") in ("auto", "features", "signals"):
        config["dataset"]["source"] = "features" if data.supplied else "signals"
    config["published"], recipe = _published(settings), data.recipe
    bands = {name: list(edges) for name, edges in recipe.bands.items()}
    features = {"kind": recipe.kind, "bands": bands, "window": recipe.window, "smoothing": recipe.smoothing}
    if settings.input.tangent_ridge:
        del features["kind"]
    return config | {"features": {} if settings.input.seconds else features}
