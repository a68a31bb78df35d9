"""One fold: a pure function of settings, data and seed, with a new model, optimiser and scaler."""

import io
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import torch

from eegbench.audits import shuffle_labels
from eegbench.errors import TrainingError
from eegbench.models.base import Model
from eegbench.results.fold_result import FoldResult
from eegbench.splits import Fold
from eegbench.training.attempts import Attempt, Attempts, of_the_refit
from eegbench.training.checkpoints import Workplace
from eegbench.training.epochs import probabilities
from eegbench.training.importance import importance
from eegbench.training.protocol import Protocol
from eegbench.training.samples import OrderedBatches, Samples
from eegbench.training.temperature import fitted_temperature
from eegbench.training.views import views_of


def run_fold(
    fold: Fold,
    protocol: Protocol,
    report: Callable[[float], None] = lambda share: None,
    workplace: Workplace | None = None,
) -> tuple[FoldResult, bytes]:
    """Train and test. Return the result, and the file that holds the weights and scalers."""
    workplace = workplace or Workplace()
    with TemporaryDirectory(prefix="eegbench-") as scratch:
        attempts = Attempts(fold, protocol, report, workplace, workplace.checkpoints or Path(scratch))
        if protocol.shuffle_labels:
            fold = shuffle_labels(fold, np.random.default_rng(attempts.for_labels))
        trained = attempts.choose(fold)
        history, validation = trained.epochs.history, trained.roles.validation
        fresh = partial(attempts.untrained, trained)
        temperature = fitted_temperature(trained.model, validation, trained.roles.train, fresh) if validation else 1.0
        if fold.refit:
            trained = attempts.refit(fold, trained)
            history = _side_by_side(history, trained.epochs.history)

    model, roles = trained.model, trained.roles
    if roles.personal:
        model.personalise(roles.personal)
    predicted = probabilities(model, (batch.x for batch in OrderedBatches(roles.test)), temperature)
    if not np.isfinite(predicted).all():
        raise TrainingError("the predictions are NaN. Try a lower model.lr.")
    weights, bands = _weights_file(trained, temperature), protocol.importance
    result = FoldResult(
        history=history,
        epoch=trained.epochs.chosen + 1,
        train_samples=sum(samples for samples, _ in attempts.costs.values()),
        train_seconds=sum(seconds for _, seconds in attempts.costs.values()),
        trial=roles.test.trial,
        window=roles.test.window,
        probabilities=predicted,
        uncertainty=_uncertainty(model, roles.test, attempts.for_torch),
        views=views_of(model, partial(attempts.untrained, trained), roles),
        chosen=trained.candidate.values,
        warnings=trained.warnings,
        importance=importance(model, roles.test, bands, attempts.for_shuffling) if bands else [],
        files=attempts.files,
        steps=trained.steps,
        temperature=temperature,
    )
    return result, weights


def _weights_file(trained: Attempt, temperature: float) -> bytes:
    """It has tensors in plain containers only, so that it loads with `weights_only=True`."""
    state = {
        name: value.cpu() if torch.is_tensor(value) else value for name, value in trained.model.state_dict().items()
    }
    stored = {"state_dict": state, **trained.roles.statistics}
    torch.save(stored | {"temperature": temperature, "chosen": trained.candidate.values}, file := io.BytesIO())
    return file.getvalue()


def _side_by_side(choosing: list[dict[str, float]], refitting: list[dict[str, float]]) -> list[dict[str, float]]:
    """Join the epochs of the training that chose, and of the one on all trials."""
    history: dict[int, dict[str, float]] = defaultdict(dict, enumerate(map(dict, choosing)))
    for epoch, scores in enumerate(refitting):
        history[epoch] |= of_the_refit(scores)
    return list(history.values())


@torch.no_grad()
def _uncertainty(model: Model, test: Samples, seed: int) -> dict[str, np.ndarray]:
    measures = defaultdict(list)
    for batch in OrderedBatches(test):
        torch.manual_seed(seed)  # every sample meets the same draws, whichever batch it is in
        for name, values in model.uncertainty(batch.x.to(model.device)).items():
            measures[name].append(values.cpu().numpy())
    return {name: np.concatenate(parts) for name, parts in measures.items()}
