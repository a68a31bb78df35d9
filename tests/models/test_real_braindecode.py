"""Checks against braindecode itself, for an environment that has it."""

import warnings

import numpy as np
import pytest
import torch

import eegbench
from tests.models.building import build_model, layout, perturbed
from tests.support import write_manifest, write_study

with warnings.catch_warnings(action="ignore"):
    import braindecode.models

pytestmark = [
    pytest.mark.skipif(braindecode.__version__ == "stand-in", reason="braindecode is not installed"),
    pytest.mark.filterwarnings("ignore"),
]
DATA = layout(("FP1", "F3", "O1", "FP2", "F4", "O2"), depth=512, rate=128)
SHAPES = {"n_chans": 6, "n_outputs": 3, "n_times": 512, "sfreq": 128}
X = torch.randn(5, 6, 512, generator=torch.Generator().manual_seed(0), dtype=torch.float64)


def copy_in_order(ours, theirs):
    pairs = zip(ours.state_dict().values(), theirs.state_dict().items(), strict=True)
    theirs.load_state_dict({name: value.view_as(place) for value, (name, place) in pairs})


def test_eegnet_gives_braindecodes_outputs():
    ours, theirs = perturbed(build_model("eegnet", DATA)), braindecode.models.EEGNet(**SHAPES).double()
    ours.constrain()
    ours(X[:, None])  # moves the running statistics
    copy_in_order(ours, theirs)
    torch.testing.assert_close(ours.eval()(X[:, None]), theirs.eval()(X), atol=1e-6, rtol=1e-6)


def test_tsception_gives_braindecodes_outputs_up_to_the_fusion_layer_which_that_lacks():
    ours = perturbed(build_model("tsception", DATA))
    theirs = braindecode.models.TSception(**SHAPES, number_filter_temp=15, number_filter_spat=15).double()
    ours(X[:, None])
    parts = [theirs.temporal_blocks, theirs.batch_temporal_lay, theirs.spatial_block_1, theirs.spatial_block_2]
    own = [ours.temporal, ours.temporal_norm, ours.spatial, ours.spatial_norm]
    copy_in_order(torch.nn.ModuleList(own), torch.nn.ModuleList([*parts, theirs.batch_spatial_lay]))
    seen = []
    for layer in (ours.spatial_norm, theirs.batch_spatial_lay):
        layer.register_forward_hook(lambda _, inputs, output: seen.append(output))
    ours.eval()(X[:, None])
    theirs.eval()(X)
    torch.testing.assert_close(*seen, atol=1e-9, rtol=1e-9)


@pytest.mark.parametrize("name", ["EEGConformer", "ShallowFBCSPNet", "EEGNet"])
def test_a_model_trains_is_stored_and_predicts(run, name):
    result = run(*write_manifest("m.csv", write_study(".")), "model=braindecode", f"model.name={name}", "folds=0")
    expected = result.predictions.query("trial == 1")["p_calm"]
    np.testing.assert_allclose(eegbench.predict(result, "0_0_raw.fif", fold=0)["p_calm"], expected, atol=1e-5)


def test_a_folder_of_save_pretrained_is_loaded_and_frozen(run):
    pytest.importorskip("huggingface_hub")
    network = braindecode.models.EEGNet(**SHAPES, F1=4)
    network.save_pretrained("w")
    words = ["model=braindecode", "model.weights=w", "model.freeze=true", "folds=0"]
    stored = torch.load(run(*write_manifest("m.csv", write_study(".")), *words).weights_file(0), weights_only=True)
    assert torch.equal(stored["state_dict"]["network.conv_temporal.weight"], network.conv_temporal.weight)
