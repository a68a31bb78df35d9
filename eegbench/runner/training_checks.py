"""The checks that need torch: does the model fit the data and the split, and does Lightning accept the settings?"""

from eegbench.augmentations import Augmentation
from eegbench.errors import Findings, UserError
from eegbench.features.prepared import PreparedData
from eegbench.models.base import Model
from eegbench.models.spec import ModelSpec
from eegbench.options import locate
from eegbench.runner.checked import Checked
from eegbench.runner.settings import Settings, component, network_options
from eegbench.splits import Fold, SupervisedAdaptation
from eegbench.storage import digest, source_digest
from eegbench.training.callbacks import CallbackSpec, watches_validation
from eegbench.training.fold import Protocol
from eegbench.training.trainer import make_trainer, replaced_precision


def check_training(
    settings: Settings, data: PreparedData, folds: list[Fold], findings: Findings
) -> tuple[Protocol, Checked]:
    """Raise the problems in `findings` together with these: a model may be the reason why the split fails."""
    general, own = settings.general, Findings(problems=findings.problems)
    with own.collecting():
        spec, filled = _model(settings, folds, own)
        parameters = spec.check(data.layout)
    with own.collecting():
        augmentation = component(general.augmentation, Augmentation, "augmentation")
        augmentation.check(data.layout)
    with own.collecting():
        callbacks = _callbacks(settings, folds, own)
        trainer = make_trainer(general.trainer, [each.build() for each in callbacks])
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
    protocol = Protocol(
        spec,
        data.layout,
        settings.input.stride,
        augmentation,
        general.normalize,
        general.selection,
        False,  # the plan's folds already have any false labels
        general.audit.peek,
        general.trainer,
        general.seed,
        general.metric,
        (data.recipe.bands or dict(settings.dataset.bands)) if general.audit.importance else None,
        () if spec.cls.at_once else callbacks,
    )
    code = digest(
        source_digest(), spec.source_digest, augmentation.source_digest, *(c.source_digest for c in callbacks)
    )
    facts = spec.cls.at_once, list(spec.automatic), spec.source_digest
    return protocol, Checked(code, parameters, *facts, filled, precision, own.warnings)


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
