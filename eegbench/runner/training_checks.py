"""The checks that need torch: does the model fit the data and the split, and does Lightning accept the settings?"""

import inspect
from dataclasses import asdict, dataclass
from typing import Any

from pytorch_lightning import Trainer

from eegbench.augmentations import Augmentation
from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import digest, source_digest
from eegbench.core.text import enumerated, listing
from eegbench.features.prepared import PreparedData
from eegbench.features.recipe import Input
from eegbench.models.adaptation import Adaptation, AddedTerm
from eegbench.models.adapter import Adapter
from eegbench.models.axes import reads_filter_bank
from eegbench.models.base import Model
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS, Optimisation
from eegbench.models.plain_module import PlainModule, defines
from eegbench.models.spec import ModelSpec, class_for
from eegbench.models.targets import name_of, source_of
from eegbench.models.trial_run import seeded
from eegbench.runner.pretraining import Pretraining
from eegbench.runner.settings import INPUT_KEYS, Settings, component, network_options, optimisation_of
from eegbench.runs.record import ModelTraits
from eegbench.splits import Fold, SupervisedAdaptation
from eegbench.training.callbacks import CallbackSpec, watches_validation
from eegbench.training.devices import on_usable_device
from eegbench.training.normalisation import PERSONAL
from eegbench.training.process import computing
from eegbench.training.settings import Candidate, TrainingSettings
from eegbench.training.start import Start
from eegbench.training.trainer import make_trainer, replaced_precision

_BEAR_ON_A_FOLD = ("electrodes", "features", "models", "tasks", "audits", "augmentations.py", "training")
"""The data counts by its content, and a split by the folds that it makes."""


@dataclass(frozen=True)
class CheckedModel:
    """What the checks found out about the model."""

    code: str  # a hash of all source code on which training depends, and of the model as it is built
    as_built: list[str]  # the hash of each candidate as it is built
    aligns: bool  # whether it takes unlabelled samples of the tested subject
    parameters: int
    traits: ModelTraits
    automatic: list[str]  # the settings that each fold's validation data chooses
    model_source: str
    filled: dict[str, Any]  # the settings that the model has filled in
    precision: str | None  # with which Lightning replaces the one asked for

    @property
    def at_once(self) -> bool:
        return self.traits.at_once


def model_class(settings: Settings) -> type[Model]:
    node = settings.general.model
    return class_for(source_of(str(node.get("_target_")), node))


def brings_its_optimiser(settings: Settings) -> bool:
    """Whether the model's class is a user's LightningModule, on which `model.lr` has no effect."""
    node = settings.general.model
    source = source_of(str(node.get("_target_")), node)
    return model_class(settings) is PlainModule and defines(source, "training_step")


def check_training(
    settings: Settings, data: PreparedData, folds: list[Fold], findings: Findings, pretraining: Pretraining | None
) -> tuple[TrainingSettings, CheckedModel]:
    """Raise the problems in `findings` together with these: a model may be the reason why the split fails."""
    general = settings.general
    with findings.collecting(), computing(general.threads):  # on a busy machine, all cores make a tiny batch far slower
        spec, filled = _model(settings, folds, findings)
        tried = spec.check(data.layout, findings)
        listed = _candidates(settings, filled, folds)
        as_built = [tried.digest, *(candidate.model.check(data.layout).digest for candidate in listed)]
        adaptation = _adaptation(settings, folds)
        starts = pretraining.starts if pretraining else {}
        for each in (spec, *(candidate.model for candidate in listed)):
            _try_start_and_adaptation(each, data, next(iter(starts.values()), None), adaptation)
    with findings.collecting():
        augmentation = component(general.augmentation, Augmentation, "augmentation")
        augmentation.check(data.layout)
    with findings.collecting():
        callbacks = _callbacks(settings, folds, findings)
        trainer_options = dict(general.trainer)
        if model_class(settings).at_once and trainer_options.get("accelerator") == "auto":  # so that all cores serve
            trainer_options |= {"accelerator": "cpu", "devices": 1}
        trainer_options = on_usable_device(trainer_options, findings)
        trainer = make_trainer(trainer_options, [callback.build() for callback in callbacks])
    findings.raise_problems()

    model = spec.cls
    precision = _check_precision(settings, model, trainer, findings)
    findings.notes += _unused_settings(settings, model, augmentation, tried.has_own_steps)
    if tried.idle:
        findings.warnings.append(
            f"These parameters of model={settings.name('model')} get no gradient, and are not counted: "
            f"{listing(tried.idle, 8)}. If they have a loss of their own, subclass Model."
        )
    findings.warnings += _clashing_settings(settings, spec)
    training = TrainingSettings(
        model=spec,
        layout=data.layout,
        stride=settings.input.stride,
        augmentation=augmentation,
        normalize=general.normalize,
        selection=general.selection,
        peek=general.audit.peek,
        trainer=trainer_options,
        seed=general.seed,
        metric=general.metric,
        importance=(data.recipe.bands or dict(settings.dataset.bands)) if general.audit.importance else None,
        callbacks=() if model.at_once else callbacks,
        smoothing=data.recipe.smoothing,
        steps=general.steps,
        listed=listed,
        adaptation=adaptation,
        starts=starts,
    )
    parts: list[Any] = [spec, augmentation, settings.split, *callbacks]
    digests = [tried.digest, *(part.source_digest for part in parts), pretraining.digest if pretraining else None]
    checked = CheckedModel(
        code=digest(source_digest(*_BEAR_ON_A_FOLD), *digests),
        as_built=as_built,
        parameters=tried.parameters,
        aligns=model.aligns_with(spec.options) or adaptation.is_on,
        traits=ModelTraits(
            at_once=model.at_once,
            reads_eeg=model.reads_eeg,
            can_fit_anything=model.can_fit_anything,
            own_steps=tried.has_own_steps,
        ),
        automatic=list(training.candidates()[0].values),
        model_source=spec.source_digest,
        filled=filled,
        precision=precision,
    )
    return training, checked


def _model(settings: Settings, folds: list[Fold], findings: Findings) -> tuple[ModelSpec, dict[str, object]]:
    """Return the model, and the settings that it has filled in."""
    node = settings.general.model
    model = f"model={settings.name('model')}"
    split = f"split={settings.name('split')}"
    has_target = any(fold.target for fold in folds) or isinstance(settings.split, SupervisedAdaptation)
    if model_class(settings).adapts and not has_target:
        findings.problems.append(
            f"{model} needs labelled trials of the tested subject, which {split} does not give.\n"
            "Use split=supervised_da."
        )
    takes_no_bands = settings.input.seconds and not reads_filter_bank(node.get("axes"))
    if takes_no_bands and settings.general.features.bands and settings.was_typed("features.bands"):
        findings.problems.append(
            f"{model} reads signals, so it would get all frequencies whatever features.bands says.\n"
            'Leave that out, or filter the signal, as in "preprocess.bandpass=[8,14]".'
        )
    spec, filled = ModelSpec.load(str(node["_target_"]), network_options(node), settings.optimisation).settled()
    if spec.cls.aligns_with(spec.options) and not has_target and not any(fold.unlabelled for fold in folds):
        findings.notes.append(
            f"{split} gives no target samples to align with, so {model} trains without its adversary or other "
            "alignment. For that, use split=unsupervised_da."
        )
    if spec.automatic and not _validated(folds):
        findings.problems.append(
            f"model.{spec.automatic[0]}=auto chooses on validation data, and selection=last holds none out.\n"
            "Set selection=refit to choose and then train on all training trials, or give a number."
        )
    return spec, filled


def _adaptation(settings: Settings, folds: list[Fold]) -> Adaptation:
    adaptation = component(settings.general.adaptation, Adaptation, "adaptation")
    if adaptation.is_on and not all(fold.unlabelled or fold.target for fold in folds):
        raise UserError(
            f"adaptation={settings.name('adaptation')} needs samples of the tested subject, which "
            f"split={settings.name('split')} does not give.\nUse split=unsupervised_da, or a test_dataset."
        )
    return adaptation


def _try_start_and_adaptation(spec: ModelSpec, data: PreparedData, start: Start | None, adaptation: Adaptation) -> None:
    if not (start or adaptation.is_on):
        return
    with seeded():
        model = spec.build(data.layout)
        if start:
            start.tensors(model)
        if start and start.freeze:
            start.freeze_the_rest(model)
        if adaptation.is_on:
            AddedTerm(adaptation, model, spec.embedding)


def _validated(folds: list[Fold]) -> bool:
    return all(fold.validation for fold in folds)


def _candidates(settings: Settings, filled: dict[str, object], folds: list[Fold]) -> tuple[Candidate, ...]:
    """Each candidate gets every key that any has, so that folds.csv can say what was chosen."""
    general = settings.general
    if general.candidates and not _validated(folds):
        raise UserError("validation data chooses among the candidates, and selection=last holds none out.")
    usual = general.model | filled | {"normalize": general.normalize}
    keys = dict.fromkeys(key for values in general.candidates for key in values)
    if shaping := [key for key in keys if key in INPUT_KEYS or key not in usual]:
        raise UserError(f"candidates: {shaping[0]} is no setting of the model that leaves its input as it is.")
    if model_class(settings).at_once and (idle := [key for key in keys if key in OF_TRAINING_IN_STEPS]):
        raise UserError(
            f"candidates: {settings.name('model')} is fitted at once, so {listing(idle)} would change nothing.\n"
            f"Its own settings are: {listing(network_options(general.model)) or 'none'}."
        )

    candidates = []
    for values in general.candidates:
        node = usual | values
        differing = {key: node[key] for key in keys}
        normalize = str(node.pop("normalize"))
        _require_same_windows(settings, normalize)
        spec = ModelSpec.load(str(node["_target_"]), network_options(node), optimisation_of(node))
        candidates.append(Candidate(spec, normalize, differing))
    return tuple(candidates)


def _require_same_windows(settings: Settings, normalize: str) -> None:
    """All candidates of a fold read the same cached windows, and know the same of the tested subject."""
    usual = settings.general.normalize
    reads_signals = settings.input.seconds or settings.input.tangent_ridge
    if normalize != usual and not (reads_signals and normalize in PERSONAL and usual in PERSONAL):
        raise UserError(
            f"candidates: normalize={normalize} cannot replace normalize={usual}. "
            "Only subject and align can replace each other, in a model that reads signals."
        )


def _callbacks(settings: Settings, folds: list[Fold], findings: Findings) -> tuple[CallbackSpec, ...]:
    specs = tuple(CallbackSpec.load(name, node) for name, node in settings.general.callbacks.items())
    for spec in specs:
        if watches_validation(spec.build()) and not _validated(folds):
            findings.problems.append(
                f"callbacks.{spec.name} monitors the validation data, and selection=last holds none out.\n"
                "Set selection=validation or selection=refit."
            )
    return specs


def _check_precision(settings: Settings, model: type[Model], trainer: Trainer, findings: Findings) -> str | None:
    """Return the precision that Lightning uses, if it is not the one asked for."""
    if trainer.precision == "16-true" and not model.fits_float16:
        raise UserError(
            f"model={settings.name('model')} computes values that float16 cannot hold, so trainer.precision=16-true "
            "would end in NaN.\nUse bf16-mixed or bf16-true."
        )
    if trainer.precision == "16-true" and not model.at_once:
        findings.warnings.append("under trainer.precision=16-true, Adam's state underflows, and training may diverge.")
    precision = replaced_precision(settings.general.trainer, trainer)
    if precision:
        findings.notes.append(
            f"trainer.precision={settings.general.trainer['precision']} is not available on this "
            f"{trainer.strategy.root_device.type.upper()}, so Lightning uses {precision}, and the run records that."
        )
    return precision


def _unused_settings(settings: Settings, model: type[Model], augmentation: Augmentation, own_steps: bool) -> list[str]:
    """Name what was given and does nothing here. It is no mistake: a sweep gives the same words to all models."""
    general = settings.general
    idle: list[str] = []
    if settings.input.seconds:
        idle += filter(settings.was_typed, ["features.kind", "features.window", "features.smoothing"])
    if settings.input.tangent_ridge and general.features.kind != "de":
        idle.append("features.kind")
    if own_steps:
        idle += filter(
            settings.was_typed, [f"model.{name}" for name in ("optimizer", "lr", "weight_decay", "schedule")]
        )
    if model.at_once:
        idle += filter(settings.was_typed, ["steps", *(f"model.{name}" for name in OF_TRAINING_IN_STEPS)])
        idle += ["the augmentation"] if type(augmentation) is not Augmentation else []
        idle += ["the callbacks"] if general.callbacks else []
    elif general.steps and settings.was_typed("trainer.max_epochs"):
        idle.append(f"trainer.max_epochs beside steps={general.steps}")
    return [f"model={settings.name('model')} does not use {enumerated(idle)}."] if idle else []


def _clashing_settings(settings: Settings, spec: ModelSpec) -> list[str]:
    """Warn of keys that eegbench has taken, although they may be meant for a wrapped model's constructor."""
    if not issubclass(spec.cls, Adapter) or not callable(source := spec.options["source"]):
        return []
    given = asdict(settings.input) | asdict(settings.optimisation)
    usual = asdict(Input()) | asdict(Optimisation())
    del given["balance_classes"]  # the data may have decided it
    for key in ("output", "extra_loss", "folder"):
        given[key] = settings.general.model.get(key)
        usual[key] = None
    not_passed = inspect.signature(source).parameters.keys() - spec.options["arguments"].keys()
    return [
        f"model.{key} is a setting of eegbench's own, and does not reach {name_of(source)}. If it is meant for that, "
        f"write arguments: {{{key}: {value}}}."
        for key, value in given.items()
        if key in not_passed and value != usual[key]
    ]
