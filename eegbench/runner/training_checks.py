"""The checks that need torch: does the model fit the data and the split, and does Lightning accept the settings?"""

from eegbench import steps
from eegbench.augmentations import Augmentation
from eegbench.errors import Findings, UserError
from eegbench.features.prepared import PreparedData
from eegbench.models.base import Model
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.models.spec import ModelSpec
from eegbench.normalisation import PERSONAL
from eegbench.options import locate
from eegbench.results.naming import key_of
from eegbench.runner.checked import Checked
from eegbench.runner.settings import INPUT_KEYS, Settings, component, network_options, optimisation_of
from eegbench.splits import Fold, SupervisedAdaptation
from eegbench.storage import digest, source_digest
from eegbench.text import listing
from eegbench.training.callbacks import CallbackSpec, watches_validation
from eegbench.training.devices import on_usable_device
from eegbench.training.process import computing
from eegbench.training.protocol import Candidate, Protocol
from eegbench.training.trainer import make_trainer, replaced_precision


def check_training(
    settings: Settings, data: PreparedData, folds: list[Fold], findings: Findings
) -> tuple[Protocol, Checked]:
    """Raise the problems in `findings` together with these: a model may be the reason why the split fails."""
    general, own = settings.general, Findings(problems=findings.problems)
    with own.collecting(), computing(general.threads):  # on a busy machine, all cores make a tiny batch far slower
        spec, filled = _model(settings, folds, own)
        parameters, listed = spec.check(data.layout), _candidates(settings, filled, folds)
        for candidate in listed:
            candidate.model.check(data.layout)
    with own.collecting():
        augmentation = component(general.augmentation, Augmentation, "augmentation")
        augmentation.check(data.layout)
    with own.collecting():
        callbacks = _callbacks(settings, folds, own)
        trainer_options = on_usable_device(general.trainer, own)
        trainer = make_trainer(trainer_options, [each.build() for each in callbacks])
    own.raise_problems()

    if trainer.precision == "16-true" and not spec.cls.fits_float16:
        raise UserError(
            f"model={settings.name('model')} computes values that float16 cannot hold, so trainer.precision=16-true "
            "would end in NaN.\nUse bf16-mixed or bf16-true."
        )
    if trainer.precision == "16-true" and not spec.cls.at_once:
        own.warnings.append("under trainer.precision=16-true, Adam's state underflows, and training may diverge.")
    if precision := replaced_precision(general.trainer, trainer):
        own.warnings.append(
            f"trainer.precision={general.trainer['precision']} is not available on this "
            f"{trainer.strategy.root_device.type.upper()}, so Lightning uses {precision}, and the run records that."
        )
    if general.trainer.get("default_root_dir"):
        own.warnings.append("trainer.default_root_dir does nothing: what Lightning writes goes to the run folder.")
    if spec.cls.at_once and type(augmentation) is not Augmentation:
        own.warnings.append(f"model={settings.name('model')} is fitted at once, so it is not augmented.")
    if spec.cls.at_once and callbacks:
        own.warnings.append(f"model={settings.name('model')} is fitted at once, so the callbacks do not apply.")
    if spec.cls.at_once and not settings.study_words:  # a study gives the same words to all its models
        typed = set(map(key_of, settings.overrides))
        if idle := [f"model.{name}" for name in OF_TRAINING_IN_STEPS if f"model.{name}" in typed]:
            own.warnings.append(
                f"model={settings.name('model')} is fitted at once, so it does not use {listing(idle)}."
            )
    rounds, each = steps.rounds(general.steps) if general.steps and not spec.cls.at_once else (None, None)
    if rounds and "trainer.max_epochs" in map(key_of, settings.overrides):
        own.warnings.append(f"steps={general.steps} sets the length of training, so trainer.max_epochs does nothing.")

    protocol = Protocol(
        spec,
        data.layout,
        settings.input.stride,
        augmentation,
        general.normalize,
        general.selection,
        False,  # the plan's folds already have any false labels
        general.audit.peek,
        trainer_options | ({"max_epochs": rounds} if rounds else {}),
        general.seed,
        general.metric,
        (data.recipe.bands or dict(settings.dataset.bands)) if general.audit.importance else None,
        () if spec.cls.at_once else callbacks,
        data.recipe.smoothing,
        each,
        listed,
    )
    sources = spec.source_digest, augmentation.source_digest, settings.split.source_digest
    code = digest(source_digest(), *sources, *(each.source_digest for each in callbacks))
    facts = spec.cls.at_once, list(protocol.candidates()[0].values), spec.source_digest
    return protocol, Checked(code, parameters, *facts, filled, precision, own.warnings, rounds)


def _candidates(settings: Settings, filled: dict[str, object], folds: list[Fold]) -> tuple[Candidate, ...]:
    """Each candidate gets every key that any has, so that `folds.csv` can say what was chosen."""
    general, found = settings.general, []
    if general.candidates and not all(fold.validation for fold in folds):
        raise UserError("validation data chooses among the candidates, and selection=last holds none out.")
    base = general.model | filled | {"normalize": general.normalize}
    keys = dict.fromkeys(key for values in general.candidates for key in values)
    if shaping := [key for key in keys if key in INPUT_KEYS or key not in base]:
        raise UserError(f"candidates: {shaping[0]} is no setting of the model that leaves its input as it is.")
    for values in general.candidates:
        node = base | values
        mode = node.pop("normalize")
        same_windows = settings.input.seconds or settings.input.tangent_ridge
        if mode != general.normalize and not (same_windows and mode in PERSONAL and general.normalize in PERSONAL):
            raise UserError(
                f"candidates: normalize={mode} cannot replace normalize={general.normalize}. "
                "Only subject and align can replace each other, in a model that reads signals."
            )
        own = ModelSpec.load(str(node["_target_"]), network_options(node), optimisation_of(node))
        if own.cls.at_once and (idle := [key for key in keys if key in OF_TRAINING_IN_STEPS]):
            raise UserError(
                f"candidates: {settings.name('model')} is fitted at once, so {listing(idle)} would change nothing."
                f"\nIts own settings are: {listing(own.options) or 'none'}."
            )
        found.append(Candidate(own, mode, {key: (base | values)[key] for key in keys}))
    return tuple(found)


def _model(settings: Settings, folds: list[Fold], findings: Findings) -> tuple[ModelSpec, dict[str, object]]:
    node, name = settings.general.model, settings.name
    target = str(node.get("_target_"))
    has_target = any(fold.target for fold in folds) or isinstance(settings.split, SupervisedAdaptation)
    if locate(target, Model, "model").adapts and not has_target:
        findings.problems.append(
            f"model={name('model')} needs labelled trials of the tested subject, which "
            f"split={name('split')} does not give.\nUse split=supervised_da."
        )
    spec, filled = ModelSpec.load(target, network_options(node), settings.optimisation).settled()
    shown = has_target or any(fold.unlabelled for fold in folds)
    if spec.cls.aligns and spec.options.get("adversary") and not shown:
        findings.warnings.append(
            f"split={name('split')} shows nothing of the tested subject, so model={name('model')} trains without its "
            "adversary. For that, use split=unsupervised_da."
        )
    if spec.automatic and not all(fold.validation for fold in folds):
        findings.problems.append(
            f"model.{spec.automatic[0]}=auto chooses on validation data, and selection=last holds none out.\n"
            "Set selection=refit to choose and then train on all training trials, or give a number."
        )
    return spec, filled


def _callbacks(settings: Settings, folds: list[Fold], findings: Findings) -> tuple[CallbackSpec, ...]:
    specs = tuple(CallbackSpec.load(name, node) for name, node in settings.general.callbacks.items())
    for spec in specs:
        if watches_validation(spec.build()) and not all(fold.validation for fold in folds):
            findings.problems.append(
                f"callbacks.{spec.name} monitors the validation data, and selection=last holds none out.\n"
                "Set selection=validation or selection=refit."
            )
    return specs
