"""Everything that is settled and checked before training starts."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from eegbench.audits import audit
from eegbench.errors import Findings, UserError
from eegbench.features.prepared import PreparedData, check_usable, prepare
from eegbench.features.recipe import FeatureSettings, Input
from eegbench.options import locate
from eegbench.results import naming
from eegbench.runner.settings import Settings, component, network_options
from eegbench.splits import Fold, SupervisedAdaptation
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
    )


def make_folds(settings: Settings, data: PreparedData, findings: Findings) -> tuple[list[Fold], list[Fold]]:
    """Return all folds of the split and the chosen ones, audited."""
    folds = settings.split.folds(data.trials, validate=settings.general.selection == "validation")
    wanted = settings.general.folds
    if unknown := [number for number in wanted or () if number >= len(folds)]:
        raise UserError(f"folds: there is no fold {listing(unknown)}. This split has folds 0 to {len(folds) - 1}.")
    chosen = folds if wanted is None else [folds[number] for number in sorted(set(wanted))]
    audit(data.trials, chosen, findings)
    return folds, chosen


def make_plan(settings: Settings, terminal: Terminal) -> Plan:
    findings, general = Findings(), settings.general
    data = prepare_data(settings, terminal, findings)
    readable = not findings.problems  # with trials missing, the split's complaints would mislead
    check_usable(data, settings.dataset, settings.input, findings)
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
        spec = ModelSpec.load(target, network_options(general.model), settings.optimisation)
        parameters = spec.check(data.layout)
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
    )
    code = digest(source_digest(), spec.source_digest, augmentation.source_digest)
    if settings.input.seconds and any(word.startswith("features.") for word in settings.overrides):
        findings.warnings.append(f"model={settings.name('model')} reads signals, so the features settings do nothing.")
    return Plan(settings, _resolved(settings, data), data, all_folds, folds, protocol, code, parameters, findings)


def _resolved(settings: Settings, data: PreparedData) -> dict[str, Any]:
    config = {key: value for key, value in settings.config.items() if key != "simulate"}
    config["dataset"] = {key: value for key, value in config["dataset"].items() if key != "_train_trials_"}
    if "source" in config["dataset"]:
        config["dataset"]["source"] = "features" if data.supplied else "signals"
    recipe = data.recipe
    bands = {name: list(edges) for name, edges in recipe.bands.items()}
    features = {"kind": recipe.kind, "bands": bands, "window": recipe.window, "smoothing": recipe.smoothing}
    return config | {"features": {} if settings.input.seconds else features}
