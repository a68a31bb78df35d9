"""One fold: a pure function of settings, data and seed, with a new model, optimiser and scaler."""

import io
import random
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Trainer

from eegbench.audits import shuffle_labels
from eegbench.augmentations import Augmentation
from eegbench.errors import Findings, TrainingError
from eegbench.features.layout import Layout
from eegbench.features.recipe import Bands
from eegbench.models.base import Model
from eegbench.models.spec import ModelSpec
from eegbench.results.fold_result import FoldResult
from eegbench.splits import Fold
from eegbench.training.callbacks import CallbackSpec, watches_validation
from eegbench.training.checkpoints import Resumption, Workplace
from eegbench.training.epochs import Epochs, probabilities
from eegbench.training.importance import importance
from eegbench.training.roles import Roles, roles_of
from eegbench.training.samples import OrderedBatches, Samples, TrainingBatches
from eegbench.training.trainer import fit, make_trainer
from eegbench.training.views import views_of


@dataclass(frozen=True)
class Protocol:
    """What all folds of a run share."""

    model: ModelSpec
    layout: Layout
    stride: int
    augmentation: Augmentation
    normalize: str
    selection: str
    shuffle_labels: bool  # within each fold, for programs that train folds themselves
    peek: bool
    trainer: dict[str, Any]
    seed: int
    metric: str = "accuracy"
    importance: Bands | None = None  # the bands to shuffle, if `audit.importance` is on
    callbacks: tuple[CallbackSpec, ...] = ()


@dataclass(frozen=True)
class _Trained:
    spec: ModelSpec
    model: Model
    epochs: Epochs
    device: torch.device
    warnings: list[str]


def run_fold(
    fold: Fold,
    protocol: Protocol,
    report: Callable[[float], None] = lambda share: None,
    workplace: Workplace | None = None,
) -> tuple[FoldResult, bytes]:
    """Train and test. Return the result, and the file that holds the weights and scalers."""
    training = _Training(fold, protocol, report, workplace or Workplace())
    if protocol.shuffle_labels:
        fold = shuffle_labels(fold, np.random.default_rng(training.for_labels))
    make_roles = partial(
        roles_of, fold, protocol.layout, protocol.stride, protocol.normalize, protocol.model.cls.adapts,
        training.for_shuffling, aligns=protocol.model.cls.aligns,
    )  # fmt: skip

    roles = make_roles()
    attempts = (training.run(spec, roles) for spec in protocol.model.candidates())
    trained = max(attempts, key=lambda attempt: attempt.epochs.merit)
    history = trained.epochs.history
    if fold.refit:
        roles = make_roles(refit=True)
        trained = training.run(trained.spec, roles, last=trained.epochs.chosen)
        history = _side_by_side(history, trained.epochs.history)

    # Testing is in float32 whatever the training precision, so that `predict` gives the same figures.
    model = trained.model.float().eval()
    weights = io.BytesIO()  # of tensors in plain containers only, so that it loads with `weights_only=True`
    torch.save({"state_dict": dict(model.state_dict()), **roles.statistics}, weights)
    model.to(trained.device)
    predicted = probabilities(model, (batch.x for batch in OrderedBatches(roles.test)))
    if not np.isfinite(predicted).all():
        raise TrainingError("the predictions are NaN. Try a lower model.lr.")
    with torch.no_grad():
        uncertainty = _uncertainty(model, roles.test, training.for_torch)
    result = FoldResult(
        history=history,
        epoch=trained.epochs.chosen + 1,
        train_samples=training.samples,
        train_seconds=training.seconds,
        trial=roles.test.trial,
        window=roles.test.window,
        probabilities=predicted,
        uncertainty=uncertainty,
        views=views_of(model, partial(training.untrained, trained.spec, roles), roles),
        chosen={name: trained.spec.options[name] for name in protocol.model.automatic},
        warnings=trained.warnings,
        importance=importance(model, roles.test, protocol.importance, training.for_shuffling)
        if protocol.importance
        else [],
        files=training.files,
    )
    return result, weights.getvalue()


class _Training:
    """Trains a fold's models, each from the same seeds, and adds up what they cost."""

    def __init__(self, fold: Fold, protocol: Protocol, report: Callable[[float], None], workplace: Workplace) -> None:
        seeds = np.random.SeedSequence([protocol.seed, fold.number]).generate_state(4).tolist()
        self.for_torch, self.for_batches, self.for_labels, self.for_shuffling = seeds
        self.protocol, self.report, self.refits = protocol, report, bool(fold.refit)
        self.planned, self.finished = len(protocol.model.candidates()) + self.refits, 0
        self.samples, self.seconds, self.workplace, self.files = 0, 0.0, workplace, dict[str, bytes]()

    def untrained(self, spec: ModelSpec, roles: Roles) -> Model:
        random.seed(self.for_torch)
        np.random.seed(self.for_torch)
        torch.manual_seed(self.for_torch)
        model = spec.build(self.protocol.layout)
        model.see_training_data(roles.train)
        return model

    def run(self, spec: ModelSpec, roles: Roles, last: int | None = None) -> _Trained:
        """Return the model of the chosen epoch; `last` is that epoch, if it is known already."""
        protocol = self.protocol
        rng = np.random.default_rng(self.for_batches)
        weighted = spec.optimisation.balance_classes
        size, over_target = spec.optimisation.batch_size, spec.optimisation.epoch_over == "target"
        batches = TrainingBatches(roles.train, roles.target, size, protocol.augmentation, rng, weighted, over_target)
        validation = None if roles.validation is None else OrderedBatches(roles.validation, weighted)
        epochs = Epochs(
            protocol.selection != "last",
            roles.test if protocol.peek and (last is not None or not self.refits) else None,
            lambda share: self.report((self.finished + share) / self.planned),
            protocol.metric,
            last,
        )
        model, trainer, noticed = self._fit(spec, roles, epochs, batches, validation)
        self.samples += len(roles.train) if model.at_once else batches.served
        self.finished += 1
        if not epochs.history:
            raise TrainingError("the trainer settings allow no training step.")
        if validation and epochs.select and epochs.weights is None:
            if protocol.model.automatic:
                raise TrainingError("no epoch was validated, so nothing can choose the settings that are auto.")
            noticed.warnings.append("no epoch was validated, so the last one is tested. See the trainer settings.")
        if epochs.weights is not None:
            model.load_state_dict(epochs.weights)
        return _Trained(spec, model, epochs, trainer.strategy.root_device, noticed.warnings)

    def _fit(
        self, spec: ModelSpec, roles: Roles, epochs: Epochs, batches: TrainingBatches, validation: OrderedBatches | None
    ) -> tuple[Model, Trainer, Findings]:
        """Train from the start or from this training's checkpoint, and keep the files that Lightning writes."""
        protocol, place, refitting = self.protocol, self.workplace, epochs.last is not None

        def close_epoch(trainer: Trainer) -> None:
            epochs.add_logged(trainer)
            if refitting or not protocol.model.automatic:  # a candidate's curve may not be the one that is kept
                place.tell(len(epochs.history), (_of_the_refit if refitting else dict)(epochs.history[-1]))

        options = protocol.trainer | ({"check_val_every_n_epoch": 1} if spec.cls.at_once else {})
        resumable = options.get("max_steps") in (None, -1)  # with it, Lightning would end the saved epoch once more
        file = place.checkpoints / f"{self.finished}.ckpt" if place.checkpoints and resumable else None
        resumption, noticed = Resumption(file, place.every, batches, close_epoch), Findings()
        # A worker has no terminal, and a stored fold must warn again.
        with TemporaryDirectory(prefix="eegbench-") as scratch, noticed.listening():
            model, written = self.untrained(spec, roles), Path(scratch, "written")
            others = [each.build() for each in protocol.callbacks]
            others = [each for each in others if validation or not watches_validation(each)]
            trainer = make_trainer(options, [epochs, *others, resumption], written)
            fit(trainer, model, batches, validation, resumption.found(Path(scratch)))
            prefix = "refit/" if refitting else f"candidate_{self.finished}/" if protocol.model.automatic else ""
            for path in filter(Path.is_file, sorted(written.rglob("*"))):
                self.files[prefix + path.relative_to(written).as_posix()] = path.read_bytes()
        self.seconds += resumption.seconds
        place.resumed += [resumption.epochs_before] * bool(resumption.epochs_before)
        return model, trainer, noticed


def _side_by_side(choosing: list[dict[str, float]], refitting: list[dict[str, float]]) -> list[dict[str, float]]:
    """Join the epochs of the training that chose, and of the one on all trials."""
    history: dict[int, dict[str, float]] = defaultdict(dict, enumerate(map(dict, choosing)))
    for epoch, scores in enumerate(refitting):
        history[epoch] |= _of_the_refit(scores)
    return list(history.values())


def _of_the_refit(scores: dict[str, float]) -> dict[str, float]:
    return {
        name if name == "peek_accuracy" else f"refit_{name.removeprefix('train_')}": value
        for name, value in scores.items()
    }


def _uncertainty(model: Model, test: Samples, seed: int) -> dict[str, np.ndarray]:
    measures = defaultdict(list)
    for batch in OrderedBatches(test):
        torch.manual_seed(seed)  # every sample meets the same draws, whichever batch it is in
        for name, values in model.uncertainty(batch.x.to(model.device)).items():
            measures[name].append(values.cpu().numpy())
    return {name: np.concatenate(parts) for name, parts in measures.items()}
