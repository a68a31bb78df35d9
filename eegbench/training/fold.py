"""One fold: a pure function of settings, data and seed, with a new model, optimiser and scaler."""

import io
import random
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import torch

from eegbench.audits import shuffle_labels
from eegbench.augmentations import Augmentation
from eegbench.errors import TrainingError
from eegbench.features.cache import CacheReader
from eegbench.features.layout import Layout
from eegbench.features.scaling import Scaler
from eegbench.models.base import Model
from eegbench.models.spec import ModelSpec
from eegbench.results.fold_result import FoldResult
from eegbench.splits import Fold, Trials, by_subject
from eegbench.training.samples import OrderedBatches, Samples, TrainingBatches
from eegbench.training.trainer import Epochs, fit, make_trainer, probabilities

_EXPLAINED_SAMPLES = 96


@dataclass(frozen=True)
class Protocol:
    """What all folds of a run share."""

    model: ModelSpec
    layout: Layout
    stride: int
    augmentation: Augmentation
    normalize: str
    selection: str
    shuffle_labels: bool
    peek: bool
    trainer: dict[str, Any]
    seed: int


def run_fold(
    fold: Fold, protocol: Protocol, report: Callable[[float], None] = lambda share: None
) -> tuple[FoldResult, bytes]:
    """Train and test. Return the result, and the file that holds the weights and scalers."""
    for_torch, for_batches, for_labels = np.random.SeedSequence([protocol.seed, fold.number]).generate_state(3).tolist()
    random.seed(for_torch)
    np.random.seed(for_torch)
    torch.manual_seed(for_torch)
    if protocol.shuffle_labels:
        fold = shuffle_labels(fold, np.random.default_rng(for_labels))

    cache = CacheReader()
    scalers = _scalers(fold, protocol.normalize, cache)

    def samples(trials: Trials) -> Samples:
        return Samples(trials, protocol.layout, protocol.stride, scalers, cache)

    model = protocol.model.build(protocol.layout)
    train = samples(fold.train if model.adapts else fold.train + fold.target)
    target = samples(fold.target) if model.adapts else None
    test = samples(fold.test)
    model.see_training_data(train)

    size, rng = model.optimisation.batch_size, np.random.default_rng(for_batches)
    batches = TrainingBatches(train, target, size, protocol.augmentation, rng)
    validation = OrderedBatches(samples(fold.validation)) if fold.validation else None
    epochs = Epochs(protocol.selection == "validation", test if protocol.peek else None, report)
    trainer = make_trainer(protocol.trainer, [epochs])
    started = time.perf_counter()
    fit(trainer, model, batches, validation)
    seconds = time.perf_counter() - started
    if not epochs.history:
        raise TrainingError("the trainer settings allow no training step.")

    if epochs.weights is not None:
        model.load_state_dict(epochs.weights)
    # Testing is in float32 whatever the training precision, so that `predict` gives the same figures.
    model.float().eval()
    weights = _weights_file(model, scalers, fold, protocol.normalize)
    model.to(trainer.strategy.root_device)
    predicted = probabilities(model, (batch.x for batch in OrderedBatches(test)))
    if not np.isfinite(predicted).all():
        raise TrainingError("the predictions are NaN. Try a lower model.lr.")
    with torch.no_grad():
        uncertainty = _uncertainty(model, test, for_torch)
        views = model.explain(*(each.some(_EXPLAINED_SAMPLES).to(model.device) for each in (train, test)))
    result = FoldResult(
        history=epochs.history,
        epoch=epochs.chosen + 1,
        train_samples=batches.served,
        train_seconds=seconds,
        trial=test.trial,
        window=test.window,
        probabilities=predicted,
        uncertainty=uncertainty,
        views={name: view.detach().cpu().numpy() for name, view in views.items()},
    )
    return result, weights


def _scalers(fold: Fold, normalize: str, cache: CacheReader) -> dict[str, Scaler]:
    """Return each subject's scaler. Under `train` it is the same for all, and has seen training trials only."""

    def fitted(trials: Trials) -> Scaler:
        return Scaler.pooled([cache.moments(trial) for trial in trials], [trial.windows for trial in trials])

    subjects = {own[0].subject: own for own in by_subject(chain(*fold.roles.values()))}
    if normalize == "subject":
        return {subject: fitted(trials) for subject, trials in subjects.items()}
    return dict.fromkeys(subjects, fitted(fold.roles["train"]) if normalize == "train" else Scaler.identity())


def _weights_file(model: Model, scalers: dict[str, Scaler], fold: Fold, normalize: str) -> bytes:
    """Save tensors in plain containers only, so that the file loads with `weights_only=True`."""

    def tensors(scaler: Scaler) -> dict[str, torch.Tensor]:
        return {"mean": torch.from_numpy(scaler.mean), "deviation": torch.from_numpy(scaler.deviation)}

    content: dict[str, Any] = {"state_dict": dict(model.state_dict())}
    if normalize == "subject":
        content["subject_scalers"] = {subject: tensors(scaler) for subject, scaler in scalers.items()}
    else:
        content["scaler"] = tensors(scalers[fold.subject])
    buffer = io.BytesIO()
    torch.save(content, buffer)
    return buffer.getvalue()


def _uncertainty(model: Model, test: Samples, seed: int) -> dict[str, np.ndarray]:
    measures = defaultdict(list)
    for batch in OrderedBatches(test):
        torch.manual_seed(seed)  # every sample meets the same draws, whichever batch it is in
        for name, values in model.uncertainty(batch.x.to(model.device)).items():
            measures[name].append(values.cpu().numpy())
    return {name: np.concatenate(parts) for name, parts in measures.items()}
