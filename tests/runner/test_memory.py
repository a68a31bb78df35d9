"""A run needs the memory of one fold, however many it has."""

import gc
import weakref
from contextlib import suppress

import pytest

from eegbench import TrainingError
from eegbench.training import candidates
from tests.support import SMALL_DEMO


@pytest.fixture
def without_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("fails", [False, True])
def test_a_folds_data_and_network_are_freed_before_the_next_begins(run, monkeypatch, without_collector, fails):
    fit = candidates.fit
    earlier = []
    still_held = []

    def watched(trainer, model, batches, *rest):
        still_held.append(sum(reference() is not None for reference in earlier))
        earlier.extend([weakref.ref(model), weakref.ref(batches.samples)])
        fit(trainer, model, batches, *rest)
        if fails:
            raise TrainingError("out of luck.")

    monkeypatch.setattr(candidates, "fit", watched)
    with suppress(TrainingError):
        run(*SMALL_DEMO, "selection=validation", "resume=false", "jobs=1")
    assert still_held == [0, 0, 0]
    assert gc.get_freeze_count() == 0
