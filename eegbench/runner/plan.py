"""Everything that is settled and checked before training starts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eegbench.audits import audit, false_labels, mix_windows
from eegbench.audits.copies import without_twins
from eegbench.audits.design import Design
from eegbench.errors import Findings, UserError
from eegbench.features.cache import TrialRecord
from eegbench.features.prepared import PreparedData, check_usable, prepare
from eegbench.features.recipe import FeatureSettings, Input
from eegbench.normalisation import PERSONAL
from eegbench.papers.tables import placed, within_preset
from eegbench.results import naming
from eegbench.results.naming import key_of
from eegbench.results.record import Marks
from eegbench.results.scores import positive_class
from eegbench.results.writer import library_versions
from eegbench.runner.checked import Checked, Memory
from eegbench.runner.reading import Reader
from eegbench.runner.settings import Settings
from eegbench.splits import Fold, by_subject
from eegbench.splits.trials import one_label_each
from eegbench.storage import Store, digest, require_writable
from eegbench.terminal import Terminal
from eegbench.text import listing

if TYPE_CHECKING:
    from eegbench.training.protocol import Protocol

_NUMERICAL = ("torch", "pytorch-lightning", "numpy", "scikit-learn", "pyriemann")


@dataclass
class Plan:
    settings: Settings
    config: dict[str, Any]  # with what the data set decided filled in
    data: PreparedData
    all_folds: list[Fold]
    folds: list[Fold]  # those that this command runs
    protocol: "Protocol | None"  # None only from `make_plan` with `only_to_run`; see `training`
    code: str
    parameters: int
    findings: Findings
    checked: Checked | None = None
    design: Design | None = None

    @property
    def training(self) -> "Protocol":
        """The protocol, which is made now if it was not needed so far."""
        if self.protocol is None:
            from eegbench.runner.training_checks import check_training

            self.protocol = check_training(self.settings, self.data, self.folds, Findings())[0]
        return self.protocol

    @property
    def model(self) -> "Checked":
        """What is known of the model without loading it."""
        if self.checked:
            return self.checked
        spec = self.training.model
        return Checked(
            self.code, self.parameters, spec.cls.at_once, [*spec.automatic], spec.source_digest, {}, None, []
        )

    @property
    def store(self) -> Store:
        return Store(self.settings.output_dir / "cache" / "folds")

    def fold_keys(self) -> dict[int, str]:
        versions = {name: version for name, version in library_versions().items() if name in _NUMERICAL}
        return {fold.number: self.fold_key(fold, versions) for fold in self.folds}

    @property
    def marks(self) -> Marks:
        general = self.settings.general
        return Marks(
            simulated=self.data.simulated,
            transductive=any(
                (general.normalize in PERSONAL or fold.unlabelled) and not fold.calibration for fold in self.folds
            ),
            shuffled_labels=bool(general.audit.shuffle_labels),
            leaky=general.audit.mix_windows,
        )

    @property
    def changes(self) -> list[str]:
        return _changes(self.settings)

    @property
    def name(self) -> str:
        groups = ("model", "dataset", "split")
        words = [self.settings.name("model"), self.settings.title, self.settings.name("split")]
        return self.marked(" ".join(words + [word for word in self.changes if key_of(word) not in groups]))

    def marked(self, text: str) -> str:
        return naming.marked(f"(leaky) {text}" if self.marks.leaky else text, self.data.simulated)

    def fold_key(self, fold: Fold, versions: dict[str, str]) -> str:
        """Hash all that a fold's result depends on. Paths are not among it: data counts by its content."""
        held = {name: getattr(fold, name) for name in (each.name for each in fields(fold))}
        held |= {name: list(map(_identity, value)) for name, value in held.items() if isinstance(value, tuple)}
        return digest(naming.exactly(self.config), self.code, versions, asdict(self.data.layout), held)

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
            "ranges": data.ranges,
            "contents": data.recordings[0].contents if self.settings.dataset.suffixes else None,
        }


def _identity(trial: TrialRecord) -> str:
    return f"{trial.key}{trial.label!r}{trial.content}{trial.source}{trial.gaps}"


def prepare_data(
    settings: Settings,
    terminal: Terminal,
    findings: Findings,
    wanted: Input | None = None,
    features: FeatureSettings | None = None,
) -> PreparedData:
    require_writable(settings.output_dir, "output_dir")
    require_writable(cache := settings.output_dir / "cache" / "data", "output_dir")
    data = prepare(
        settings.dataset,
        features or settings.general.features,
        settings.general.preprocess,
        wanted or settings.input,
        Store(cache),
        findings,
        quality=settings.general.quality,
        mapper=Reader(settings.general.jobs, terminal),
        align=settings.general.normalize == "align" and wanted is None,
    )
    if settings.dataset.has_twins:
        data.trials = without_twins(data.trials, findings)
    return data


def make_folds(settings: Settings, data: PreparedData, findings: Findings) -> tuple[list[Fold], list[Fold]]:
    """Return all folds of the split and the chosen ones, audited."""
    return designed_folds(settings, data, findings)[:2]


def designed_folds(settings: Settings, data: PreparedData, findings: Findings) -> tuple[list[Fold], list[Fold], Design]:
    """Return `make_folds`, and what the study's design gives away under the chosen folds."""
    split, selection, audits = settings.split, settings.general.selection, settings.general.audit
    if (normalize := settings.general.normalize) in PERSONAL and one_label_each(data.trials):
        raise UserError(
            f"each subject has one label only, so normalize={normalize} would erase what sets the classes apart.\n"
            "Use normalize=train."
        )
    folds = (
        split.refitting(data.trials) if selection == "refit" else split.folds(data.trials, validate=selection != "last")
    )
    folds, wanted = settings.calibration.apply(folds, data.trials), settings.general.folds
    require_folds(wanted or (), folds)
    chosen = folds if wanted is None else [folds[number] for number in sorted(set(wanted))]
    overlapping = audit(data.trials, chosen, findings)
    _require_samples(data, chosen, settings.input, findings)
    trials = data.trials
    if audits.shuffle_labels:  # after the split, so that a control tests the same trials as its model
        draw = false_labels.by_stimulus if audits.shuffle_labels == "stimulus" else false_labels.by_trial
        relabelled = draw(trials, np.random.default_rng(settings.general.seed))
        trials, chosen = list(map(relabelled, trials)), [fold.mapped(relabelled) for fold in chosen]
    design = Design.of(trials, chosen, data.window_seconds, overlapping)
    if not audits.shuffle_labels:
        design.report(findings)
    return folds, list(map(mix_windows, chosen)) if audits.mix_windows else chosen, design


def require_folds(wanted: Sequence[int], folds: Sequence[Fold]) -> None:
    if unknown := [number for number in wanted if number >= len(folds)]:
        raise UserError(f"folds: there is no fold {listing(unknown)}. This split has folds 0 to {len(folds) - 1}.")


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


@dataclass(frozen=True)
class Groundwork:
    """The data and the audited folds: all of a plan that does not depend on the model, but for its input."""

    data: PreparedData
    all_folds: list[Fold]
    folds: list[Fold]
    design: Design | None
    findings: Findings

    @classmethod
    def of(cls, settings: Settings, terminal: Terminal) -> "Groundwork":
        findings = Findings()
        data = prepare_data(settings, terminal, findings)
        readable = not findings.problems  # with trials missing, the split's complaints would mislead
        check_usable(data, settings.dataset, settings.input, findings)
        with findings.collecting():
            positive_class(data.layout.classes, settings.general.positive_class)
        designed: tuple[list[Fold], list[Fold], Design | None] = [], [], None
        if readable:
            with findings.collecting():
                designed = designed_folds(settings, data, findings)
        if not readable or designed[1]:
            findings.raise_problems()
        return cls(data, *designed, findings)

    @staticmethod
    def key(settings: Settings) -> str:
        others = ("model", "augmentation", "trainer", "steps", "candidates", "pictures")
        return repr([settings.input, {key: value for key, value in settings.config.items() if key not in others}])


def make_plan(
    settings: Settings, terminal: Terminal, *, only_to_run: bool = False, laid: dict[str, Groundwork] | None = None
) -> Plan:
    """With `only_to_run`, a plan whose folds are all stored may come without its `protocol`, which needs torch.

    The jobs of one study share `laid`.
    """
    findings, general, laid = Findings(), settings.general, {} if laid is None else laid
    if (key := Groundwork.key(settings)) not in laid:
        laid[key] = Groundwork.of(settings, terminal)
    data, all_folds, folds, design = laid[key].data, laid[key].all_folds, laid[key].folds, laid[key].design
    findings.add(laid[key].findings)

    if settings.input.seconds and any(word.startswith("features.") for word in settings.overrides):
        findings.warnings.append(f"model={settings.name('model')} reads signals, so the features settings do nothing.")
    if settings.input.tangent_ridge and general.features.kind != "de":
        findings.warnings.append(f"model={settings.name('model')} reads covariances, so features.kind does nothing.")

    def planned(protocol: "Protocol | None", checked: Checked) -> Plan:
        config = _resolved(settings, data)
        config["model"] = config["model"] | checked.filled
        config["trainer"] = config["trainer"] | ({"precision": checked.precision} if checked.precision else {})
        config["trainer"] |= {"max_epochs": checked.rounds} if checked.rounds else {}
        said = replace(findings, warnings=findings.warnings + checked.warnings)
        facts = checked.code, checked.parameters, said, checked, design
        return Plan(settings, config, data, all_folds, folds, protocol, *facts)

    memory = Memory(settings, data.layout, folds)
    if only_to_run and folds and general.resume and (checked := memory.recall()):
        plan = planned(None, checked)
        if all(map(plan.store.find, plan.fold_keys().values())):
            return plan

    from eegbench.runner.training_checks import check_training  # only now is torch loaded

    protocol, checked = check_training(settings, data, folds, findings)
    memory.keep(checked)
    return planned(protocol, checked)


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
    config["model"] = {key: value for key, value in config["model"].items() if key != "_bandpass_"}
    if config["dataset"].get("source") in ("auto", "features", "signals"):
        config["dataset"]["source"] = "features" if data.supplied else "signals"
    config["title"], config["published"], recipe = settings.title, _published(settings), data.recipe
    bands = {name: list(edges) for name, edges in recipe.bands.items()}
    features = {"kind": recipe.kind, "bands": bands, "window": recipe.window, "smoothing": recipe.smoothing}
    if settings.input.tangent_ridge:
        del features["kind"]
    return config | {"features": {} if settings.input.seconds else features}
