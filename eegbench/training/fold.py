"""One fold: a pure function of settings, data and seed, with a new model, optimiser and scaler."""

import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

from eegbench.core.errors import TrainingError, UserError
from eegbench.models.base import Model
from eegbench.splits import Fold
from eegbench.training.candidates import FoldTrainer, Training, named_for_the_refit
from eegbench.training.checkpoints import Checkpointing
from eegbench.training.fold_result import FoldResult
from eegbench.training.importance import importance
from eegbench.training.process import true_float32
from eegbench.training.representation import representation_of
from eegbench.training.samples import OrderedBatches, Samples
from eegbench.training.settings import TrainingSettings
from eegbench.training.stored_model import weights_file
from eegbench.training.temperature import fitted_temperature
from eegbench.training.testing import answers_of, score_on
from eegbench.training.views import views_of

_FIT_SAMPLES = 256
_PROBED_BY_LOGITS = 4  # samples
_PROBED_BY_DECISIONS = 128  # which are all that some estimators give


def run_fold(
    fold: Fold,
    protocol: TrainingSettings,
    report: Callable[[float], None] = lambda share: None,
    workplace: Checkpointing | None = None,
) -> tuple[FoldResult, bytes]:
    """Train and test one fold.

    Parameters
    ----------
    fold : Fold
    protocol : TrainingSettings
    report : callable
        Is told which share of the training is done.
    workplace : Checkpointing or None
        Where to save checkpoints, if anywhere. It has no bearing on the result.

    Returns
    -------
    result : FoldResult
    weights : bytes
        The file that holds the weights and scalers.
    """
    checkpointing = workplace or Checkpointing()
    with TemporaryDirectory(prefix="eegbench-") as scratch:
        trainer = FoldTrainer(fold, protocol, report, checkpointing, checkpointing.checkpoints or Path(scratch))
        best = trainer.train_best(fold)
        _probe(best)
        history = best.epochs.history
        temperature = 1.0
        if best.samples.validation and best.model.objective.is_tempered:
            fitted_anew = partial(trainer.untrained, best.candidate)
            temperature = fitted_temperature(best.model, best.samples.validation, best.samples.train, fitted_anew)
        if fold.refit:
            chooser = best
            best = trainer.refit(fold, chooser)
            best.findings.add(chooser.findings)
            history = _side_by_side(history, best.epochs.history)
    with true_float32():
        result, weights = _tested(best, trainer, history, temperature)
        if fold.number == 0:  # each fold's network has a space of its own, so one is shown
            _add_representation(result, best)
    return result, weights


def _probe(training: Training) -> None:
    """Try the trained model, since an untrained one may hide what it does with its batch."""
    size = _PROBED_BY_DECISIONS if training.model.at_once else _PROBED_BY_LOGITS
    x = training.samples.train.some(size).x.to(training.model.device)
    with training.findings.listening():
        training.candidate.model.probe(training.model, x)


def _tested(
    training: Training, trainer: FoldTrainer, history: list[dict[str, float]], temperature: float
) -> tuple[FoldResult, bytes]:
    model = training.model
    samples = training.samples
    if samples.personal:
        model.personalise(samples.personal)
    predicted = answers_of(model, (batch.x for batch in OrderedBatches(samples.test)), temperature)
    if not np.isfinite(predicted).all():
        raise TrainingError("the predictions are NaN. Try a lower model.lr.")
    weights, fault = weights_file(training, temperature)
    if fault:
        training.findings.warnings.append(f"{fault} The scores hold, but predict refuses this run.")
    bands = trainer.settings.importance
    result = FoldResult(
        history=history,
        epoch=training.epochs.chosen + 1,
        train_samples=sum(cost.samples for cost in trainer.costs.values()),
        train_seconds=sum(cost.seconds for cost in trainer.costs.values()),
        trial=samples.test.trial,
        window=samples.test.window,
        answers=predicted,
        uncertainty=_uncertainty(model, samples.test, trainer.seeds.weights),
        views=views_of(model, partial(trainer.untrained, training.candidate, samples.train), samples),
        chosen=training.candidate.values,
        warnings=list(dict.fromkeys(training.findings.warnings)),
        notes=list(dict.fromkeys(training.findings.notes)),
        importance=importance(model, samples.test, bands, trainer.seeds.shuffling) if bands else [],
        files=trainer.files,
        steps=training.steps,
        temperature=temperature,
        restorable=fault is None,
    )
    if not model.at_once:
        started = time.perf_counter()
        result.fit_score = score_on(model, samples.train, most=_FIT_SAMPLES)
        result.train_seconds += time.perf_counter() - started  # as the time of validating is
    return result, weights


def _add_representation(result: FoldResult, training: Training) -> None:
    try:
        result.representation = representation_of(training.model, training.candidate.model.embedding, training.samples)
    except (UserError, RuntimeError, KeyError, ValueError) as error:  # no picture is worth a result
        result.notes.append(f"No representation is stored for a t-SNE. {error}")


def _side_by_side(choosing: list[dict[str, float]], refitting: list[dict[str, float]]) -> list[dict[str, float]]:
    """Join the epochs of the training that chose, and of the one on all trials."""
    history: dict[int, dict[str, float]] = defaultdict(dict, enumerate(map(dict, choosing)))
    for epoch, scores in enumerate(refitting):
        history[epoch] |= named_for_the_refit(scores)
    return list(history.values())


@torch.no_grad()
def _uncertainty(model: Model, test: Samples, seed: int) -> dict[str, np.ndarray]:
    measures = defaultdict(list)
    for batch in OrderedBatches(test):
        torch.manual_seed(seed)  # every sample meets the same draws, whichever batch it is in
        for name, values in model.uncertainty(batch.x.to(model.device)).items():
            measures[name].append(values.cpu().numpy())
    return {name: np.concatenate(parts) for name, parts in measures.items()}
