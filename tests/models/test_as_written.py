"""A user's network runs as it is written, or is refused."""

from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest
import torch
from scipy import signal

import eegbench
from eegbench.electrodes.grid import cells_of
from eegbench.electrodes.montage import identify
from eegbench.features.layout import Layout
from eegbench.models.axes import Axes
from tests.datasets.files import refusal
from tests.support import NAMES, write_manifest, write_study

SIZES = "inputs: ${data:channels}\nlr: 0.05\n"
TWO_HEADS = """
    class Net(nn.Module):
        def __init__(self, inputs, weight=1):
            super().__init__()
            self.weight = weight
            self.head = nn.Linear(inputs * 5, 2)
            self.other = nn.Linear(inputs * 5, 2)

        def forward(self, x):
            x = x.flatten(1)
            return RETURNED
"""
LIGHTNING = """
    from pytorch_lightning import LightningModule

    class Net(LightningModule):
        def __init__(self, inputs, rate=0.1, smoothing=0.0):
            super().__init__()
            self.rate = rate
            self.smoothing = smoothing
            self.head = nn.Linear(inputs * 5, 2)

        def forward(self, x):
            return self.head(x.flatten(1))

        def training_step(self, batch, index):
            x, y = batch
            self.log("ones", (y == 1).float().mean())
            return nn.functional.cross_entropy(self(x), y, label_smoothing=self.smoothing)

        def on_train_epoch_end(self):
            self.log("epochs_seen", float(self.current_epoch + 1))

        def configure_optimizers(self):
            return torch.optim.SGD(self.parameters(), lr=self.rate)
"""


def write_model(code, settings=SIZES, name="net", module="nets"):
    file = Path("lab", module.replace(".", "/") + ".py")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("import torch\nfrom torch import nn\n" + dedent(code))
    Path("lab/model").mkdir(exist_ok=True)
    Path(f"lab/model/{name}.yaml").write_text(f"_target_: {module}.Net\n{settings}")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    rows = [[*row, f"clip{place % 4}"] for place, row in enumerate(write_study(folder, trials=4))]
    return write_manifest(folder / "m.csv", rows, ("path", "subject", "label", "stimulus"))


@pytest.fixture
def mine(run, study):
    return lambda *words: run(*study, "model=net", "folds=0", "trainer.max_epochs=5", *words, config_dir="lab")


def probabilities(result):
    return result.predictions.filter(like="p_").to_numpy()


def test_several_outputs_that_fit_are_refused_until_one_is_named_and_the_idle_head_is_not_counted(mine):
    write_model(TWO_HEADS.replace("RETURNED", '{"domain": self.other(-x).detach(), "emotion": self.head(x)}'))
    assert "as in output: emotion" in refusal(mine)
    assert "must name an output" in refusal(mine, "+model.output=feeling")
    result = mine("+model.output=emotion", "split=unsupervised_da")
    assert (result.summary.accuracy > 0.75, result.summary.parameters, result.summary.transductive) == (True, 62, False)
    assert any("no gradient" in text and "other.weight" in text for text in result.summary.warnings)


@pytest.mark.parametrize("returned", ["x, self.head(x)", "self.head(x)[:, 1:]", "self.head(x)[:, 1].sigmoid()"])
def test_the_only_output_that_fits_is_taken_and_one_logit_serves_two_classes(mine, returned):
    write_model(TWO_HEADS.replace("RETURNED", returned))
    assert mine().summary.accuracy > 0.75


def test_a_loss_among_the_outputs_is_added_or_dropped_as_the_user_says(mine):
    write_model(TWO_HEADS.replace("RETURNED", "self.head(x), self.weight * self.head.weight.square().sum()"))
    assert "extra_loss: 1" in refusal(mine)
    assert "names no further output" in refusal(mine, "+model.extra_loss=2")
    dropped = mine("+model.extra_loss=false")
    np.testing.assert_array_equal(probabilities(mine("+model.extra_loss=1", "+model.weight=0")), probabilities(dropped))
    added = mine("+model.extra_loss=1", "+model.weight=20")
    assert probabilities(added).std() < 0.7 * probabilities(dropped).std()
    assert "extra_loss" in added.curves


def test_a_lightning_module_trains_by_its_own_step_optimiser_and_hooks(mine, tmp_path):
    write_model(LIGHTNING, "inputs: ${data:channels}\narguments: {rate: 0.1}")
    result = mine()
    assert result.summary.accuracy > 0.75
    assert result.curves["epochs_seen"].tolist() == [1, 2, 3, 4, 5]
    assert probabilities(mine("+model.smoothing=0.9")).std() < 0.7 * probabilities(result).std()
    assert mine("model.arguments.rate=0").curves["val_loss"].nunique() == 1
    assert any("does not use model.lr" in text for text in mine("model.lr=0.5").summary.notes)
    assert "its own loss and optimiser" in (eegbench.compare(result, out="r") and Path("r/methods.md").read_text())


def test_a_changed_file_of_weights_trains_again_and_marks_the_run(mine):
    write_model(
        """
        class Net(nn.Sequential):
            def __init__(self, inputs, weights):
                super().__init__(nn.Flatten(), nn.Linear(30, 30, bias=False).requires_grad_(False), nn.Linear(30, 2))
                self[1].load_state_dict(torch.load(weights))
        """,
        SIZES + "weights: encoder.pt",
    )
    torch.save({"weight": torch.zeros(30, 30)}, "encoder.pt")
    assert (mine().summary.accuracy, mine().summary.folds_reused) == (0.5, 1)
    torch.save({"weight": torch.eye(30)}, "encoder.pt")
    result = mine()
    assert (result.summary.accuracy > 0.75, result.access.pretrained, result.summary.parameters) == (True, True, 62)


def test_a_value_from_the_environment_that_changes_only_the_loss_trains_again(mine, monkeypatch):
    write_model("\n    import os\n" + TWO_HEADS.replace("RETURNED", 'self.head(x) * float(os.environ["GAIN"])'))
    reused = []
    for gain in "121":
        monkeypatch.setenv("GAIN", gain)
        reused.append(mine().summary.folds_reused)
    assert reused == [0, 0, 1]


def test_a_slower_signal_is_brought_up_to_the_rate_that_was_asked_for(mine, study):
    code = """
        class Net(nn.Linear):
            def __init__(self, inputs):
                super().__init__(inputs, 2)

            def forward(self, x):
                assert x.shape[-1] == 400
                return super().forward(torch.fft.rfft(x).abs()[..., 20].log() - 3)  # 10 Hz
    """
    write_model(code, SIZES + "axes: [channel, time]\nseconds: 2\nrate: 200")
    result = mine("trainer.max_epochs=20")
    assert result.summary.accuracy > 0.9
    found = eegbench.predict(result, Path(study[1].partition("=")[2]).with_name("0_1_raw.fif"), config_dir="lab")
    np.testing.assert_allclose(found["p_tense"], result.predictions.query("trial == 2")["p_tense"], atol=1e-4)


@pytest.mark.parametrize(
    ("axes", "shape"),
    [
        ("[flat]", (30,)),
        ("[band, grid]", (5, 9, 9)),
        ("[band, channel, time]", (5, 6, 512)),
        ("[grid, time]", (9, 9, 512)),
    ],
)
def test_each_kind_of_input_has_its_shape_in_training_and_in_predict(mine, study, axes, shape):
    code = f"""
        class Net(nn.Linear):
            def __init__(self):
                super().__init__({np.prod(shape)}, 2)

            def forward(self, x):
                assert x.shape[1:] == {shape}
                return super().forward(x.flatten(1))
    """
    write_model(code, f"axes: {axes}")
    result = mine("trainer.max_epochs=1")
    found = eegbench.predict(result, Path(study[1].partition("=")[2]).with_name("0_1_raw.fif"), config_dir="lab")
    np.testing.assert_allclose(found["p_tense"], result.predictions.query("trial == 2")["p_tense"], atol=1e-4)


def test_the_grid_has_the_usual_places():
    places = {"FP1": (0, 3), "AF4": (1, 5), "F7": (2, 0), "FC5": (3, 1), "CZ": (4, 4), "T8": (4, 8), "PO3": (7, 3)}
    places |= {"PO7": (7, 1), "CB1": (8, 2), "O2": (8, 5)}
    assert [divmod(cell, 9) for cell in cells_of(list(places))] == list(places.values())
    assert "TP7 and TP9 share a cell" in refusal(cells_of, ["TP7", "TP9"])
    picture = Axes.of(["band", "grid"], Layout(identify(NAMES), ("a", "b"), 1, 1)).arranged(
        torch.arange(1.0, 7).view(1, 1, 6, 1)
    )
    assert (picture[0, 0, 2, 2], picture[0, 0, 6, 6], picture.sum()) == (3, 6, 21)


def test_the_filter_bank_equals_butterworth_filters_that_run_both_ways():
    bands = (8.0, 14.0), (14.0, 31.0)
    layout = Layout(identify(NAMES), ("a", "b"), 1, 1024, rate=256.0, filter_bank=bands)
    x = torch.randn(1, 1, 6, 1024, generator=torch.Generator().manual_seed(0))
    found = Axes.of(["band", "channel", "time"], layout).arranged(x)[0]
    for filtered, band in zip(found, bands, strict=True):
        expected = signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=256, output="sos"), x[0, 0])
        assert np.corrcoef(filtered[:, 256:-256].flatten(), expected[:, 256:-256].flatten())[0, 1] > 0.995


@pytest.mark.parametrize("target", ["", "_target_: argparse.Namespace, "])
def test_a_constructor_may_take_one_object_of_arguments(mine, target):
    code = """
        class Net(nn.Sequential):
            def __init__(self, args):
                super().__init__(nn.Flatten(), nn.Linear(args.inputs * 5, vars(args)["classes"]))
    """
    write_model(code, f'lr: 0.05\nargs: {{{target}inputs: "${{data:channels}}", classes: 2}}')
    assert mine().summary.accuracy > 0.75


@pytest.mark.parametrize("jobs", [1, 2])
def test_two_folders_may_each_have_their_layers(run, study, jobs, monkeypatch):
    monkeypatch.setattr("eegbench.core.processes.can_fork", lambda: False)
    code = """
        class Net(nn.Sequential):
            def __init__(self):
                from layers import WIDTH

                super().__init__(nn.Flatten(), nn.Linear(30, WIDTH), nn.Linear(WIDTH, 2))
    """
    for name, width in (("first", 4), ("second", 16)):
        write_model(code, name=name, module=f"{name}.networks")
        Path(f"lab/{name}/layers.py").write_text(f"WIDTH = {width}")
        Path(f"lab/model/{name}.yaml").write_text(f"_target_: networks.Net\nfolder: {name}")
    words = *study, "folds=[0,1]", f"jobs={jobs}", "resume=false"
    runs = [run(*words, f"model={name}", config_dir="lab") for name in ("first", "second")]
    assert [each.summary.parameters for each in runs] == [134, 530]
    assert [eegbench.load_model(each, fold=0, config_dir="lab").network[1].out_features for each in runs] == [4, 16]
    assert "give it to --config-dir" in refusal(eegbench.load_model, runs[0])


@pytest.mark.parametrize(("code", "said"), [("import absent_library", "Install absent_library"), ("open('x')", "'x'")])
def test_a_failing_import_is_named_by_its_file_and_line(mine, code, said):
    write_model(code)
    assert "nets.py, line 3" in refusal(mine)
    assert said in refusal(mine)


def test_an_error_that_every_fold_meets_is_given_once_with_its_line(cli, study, outputs):
    write_model(TWO_HEADS.replace("RETURNED", "self.head(x) if len(x) < 20 else x[:, 99]"))
    status, out, err = cli("--config-dir", "lab", *study, "model=net", "jobs=1", f"output_dir={outputs}")
    assert (status, (out + err).count("IndexError"), "nets.py, line 13" in err) == (1, 1, True)


SEEING = """
    from eegbench.models.base import Model

    SEEN = []

    class Net(Model):
        aligns = True
        balances_subjects = True

        def __init__(self, data):
            super().__init__(data)
            self.head = nn.Linear(data.n_rows * data.depth, 2)

        def forward(self, x):
            return self.head(x.flatten(1))

        def see_training_data(self, pool):
            SEEN[:] = [pool.n_subjects]

        def loss(self, batch):
            SEEN.append(batch)
            return super().loss(batch)
"""


@pytest.mark.parametrize("augmentation", ["none", "graph_mixup", "label_recombination", "random_crop"])
def test_a_batch_knows_whose_it_is_through_every_augmentation(mine, augmentation):
    write_model(SEEING, "seconds: 1\nbatch_size: 12")
    mine(f"augmentation={augmentation}", "split=unsupervised_da", "selection=last", "resume=false")
    from nets import SEEN

    subjects, *batches = SEEN
    assert subjects == 3
    for batch in batches:
        assert torch.equal(batch.subject, batch.trial // 4)
        assert torch.equal(batch.stimulus, batch.trial % 4)
        assert torch.equal(batch.y.argmax(1), batch.stimulus % 2)
        assert (batch.session.unique().tolist(), batch.target.subject.unique().tolist()) == ([0], [3])
        assert batch.target.stimulus.unique().tolist() == [-1]  # which would tell the label
        assert augmentation != "none" or batch.subject.bincount().tolist() == [4, 4, 4]


@pytest.mark.parametrize("cv", ["2", "{_target_: sklearn.model_selection.GroupKFold, n_splits: 2}"])
def test_a_search_holds_out_whole_subjects_and_passes_class_weights_on(mine, cv):
    code = """
        from sklearn.svm import SVC

        FITS = []

        class Net(SVC):
            def fit(self, x, y, sample_weight=None):
                FITS.append((x[:, 0].tolist(), sample_weight is not None))
                return super().fit(x, y, sample_weight)
    """
    write_model(code)
    search = "_target_: sklearn.model_selection.GridSearchCV\nestimator: {_target_: nets.Net}\nparam_grid: {C: [1]}\n"
    Path("lab/model/net.yaml").write_text(f"{search}cv: {cv}")
    mine("model.balance_classes=true", "resume=false")
    from nets import FITS

    (first, _), (second, _), (both, _) = FITS
    assert sorted([first, second]) == sorted([both[:40], both[40:]])
    assert all(is_weighted for _, is_weighted in FITS)
