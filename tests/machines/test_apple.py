"""A whole fold of each model, under the limits of Apple's GPUs."""

import functools
from pathlib import Path

import pytest
import torch
import torchgen
import yaml
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from eegbench.core.terminal import Terminal
from eegbench.models.baselines import Linear
from eegbench.runner.plan import make_plan
from eegbench.training.fold import run_fold
from tests.support import ROOT, SMALL_DEMO, settings_of

MODELS = sorted(path.stem for path in (ROOT / "conf/model").glob("*.yaml"))
FROM_NUMPY = ("aten::lift_fresh", "aten::detach", "aten::alias")  # an array, wrapped on the CPU


@functools.cache
def lacking():
    """The operations that have a kernel for the CPU and none for MPS, by torch's own list."""
    listed = Path(torchgen.__file__).parent / "packaged/ATen/native/native_functions.yaml"
    entries = {each["func"].partition("(")[0]: each for each in yaml.load(listed.read_bytes(), yaml.CBaseLoader)}

    def kernels(entry):
        own = {key.strip() for keys in entry.get("dispatch", ()) for key in keys.split(",")}
        return own | (kernels(entries[entry["structured_delegate"]]) if "structured_delegate" in entry else set())

    found = {name: kernels(entry) for name, entry in entries.items() if not name.endswith("_for_cpu")}
    return {
        f"aten::{name}"
        for name, own in found.items()
        if "CPU" in own and "_for_cpu" not in name and not any(key.startswith(("MPS", "Composite")) for key in own)
    }


class LikeMps(TorchDispatchMode):
    def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
        assert operation.name() not in lacking(), f"MPS lacks {operation.name()}"
        result = operation(*arguments, **(keywords or {}))
        kinds = {each.dtype for each in tree_leaves(result) if isinstance(each, torch.Tensor)}
        if operation.name() not in FROM_NUMPY:
            assert not kinds & {torch.float64, torch.complex128}, f"{operation.name()} makes a float64"
        return result


def train(*words):
    brief = "trainer.max_epochs=1", "trainer.limit_train_batches=1", "dataset.n_trials=15", "folds=0"
    plan = make_plan(settings_of(*SMALL_DEMO, *brief, *words), Terminal(quiet=True))
    with LikeMps():
        result, _ = run_fold(plan.folds[0], plan.training)
    model = plan.training.model.build(plan.data.layout)
    assert torch.float64 not in {value.dtype for value in (*model.parameters(), *model.buffers())}
    return result


@pytest.mark.filterwarnings("ignore:tsception leaves out")
@pytest.mark.parametrize("model", MODELS)
def test_a_fold_needs_nothing_that_mps_lacks(model):
    assert train(f"model={model}").answers.shape[1] == 3


@pytest.mark.parametrize(
    ("step", "reason"),
    [(lambda x: x.double(), "makes a float64"), (lambda x: torch.linalg.eig(x.new_ones(2, 2)), "MPS lacks")],
)
def test_what_mps_lacks_would_be_caught(monkeypatch, step, reason):
    monkeypatch.setattr(Linear, "on_train_batch_start", lambda self, batch, index: step(batch.x))
    with pytest.raises(AssertionError, match=reason):
        train("model=linear")
