"""Plain modules and estimators as models, and the proof that the stored model is the tested one."""

import importlib
import io
import re
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import skops.io
import torch
import yaml
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from torch import nn
from torch.nn import functional as F

import eegbench
from eegbench import TrainingError, UserError
from eegbench.core.errors import Findings
from eegbench.electrodes.montage import Channel
from eegbench.models.axes import Axes
from eegbench.models.base import Batch, FittedAtOnce, Layout, Model
from eegbench.models.optimisation import Optimisation
from eegbench.models.spec import ModelSpec
from eegbench.report import methods
from eegbench.training.stored_model import restored
from tests.models import plain
from tests.support import SMALL_DEMO, noise, write_manifest, write_study


@pytest.fixture
def study():
    return *write_manifest("trials.csv", write_study(".", trials=4)), plain.write_models(), "folds=0"


def probabilities(result):
    return result.predictions.filter(like="p_").to_numpy()


def test_axes_are_moved_and_not_merely_reshaped():
    layout = Layout((Channel("a"), Channel("b"), Channel("c")), ("x", "y"), windows=2, depth=5)
    x = torch.randn(4, 2, 3, 5)
    assert torch.equal(Axes.of(["band", 1, "window", "channel"], layout).arranged(x), x.permute(0, 3, 1, 2)[:, :, None])


def test_the_sizes_of_the_data_are_recorded_and_the_axis_time_reads_signals(run, study):
    assert run(*study, "model=features").config["model"]["shape"] == [6, 5]
    assert run(*study, "model=signal").config["model"]["shape"] == [6, 4 * 128]


@pytest.mark.parametrize("ending", ["softmax", "'softmax in evaluation'", "sigmoid", "tuple", "dict"])
def test_a_softmax_a_sigmoid_or_further_outputs_change_nothing(run, study, ending):
    result = run(*study, "model=features", f"model.ending={ending}")
    np.testing.assert_allclose(probabilities(result), probabilities(run(*study, "model=features")), atol=2e-3)
    assert any("ends in a softmax" in text for text in result.summary.notes) == (ending == "softmax")
    assert any("ends in a sigmoid" in text for text in result.summary.notes) == (ending == "sigmoid")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["model.axes=[band,channel]"], r"fails on a batch of shape \(3, 5, 6\), which is \(sample, band, channel\)"),
        (["model.classes=7"], r"given a batch of shape \(3, 6, 5\).* returned shape \(3, 7\). It must return \(3, 2\)"),
        (["model.axes=[channel,bands]"], "no axis bands. Did you mean band"),
        (["model.axes=[channel]"], "must name channel and band"),
        (["model.windows=2"], "no place for the 2 windows"),
        (["model.classes=${data:class}"], "Did you mean classes"),
        (["model.classes=${data:samples}"], "reads features"),
        (["+model.rate=${data:rate}"], "write it under arguments"),
        (["+model.clases=2"], "no argument of Shaped. Did you mean classes"),
        (["~model.classes"], "needs a value for classes"),
        (["model._target_=os.system"], "must be a subclass of torch.nn.Module"),
        (["model=forest", "model.n_estimators=0"], "n_estimators"),
        (["model=forest", "model._target_=sklearn.ensemble.RandomForestRegressor"], "no classifier"),
        (["model=pipeline", "+model.svc__D=1"], "Invalid parameter 'D'"),
    ],
)
def test_a_mistake_is_refused_before_training(run, study, words, said):
    with pytest.raises(UserError, match=said):
        run(*study, "model=features", *words)


def test_a_key_that_is_ours_and_the_constructors_is_named_and_arguments_reach_it(run, study):
    assert "arguments: {stride: 2}" in " ".join(run(*study, "model=features", "model.stride=2").summary.warnings)
    result = run(*study, "model=features", "+model.arguments.stride=2")
    assert (eegbench.load_model(result).network.stride, "stride" in str(result.summary.warnings)) == (2, False)


@pytest.mark.parametrize(
    "words",
    [
        ["augmentation=graph_mixup", "audit.importance=true", "audit.peek=true"],
        ["split=unsupervised_da", "normalize=subject", "audit.mix_windows=true"],
        ["split=subject_dependent", "selection=last", "audit.shuffle_labels=true"],
    ],
)
@pytest.mark.parametrize("model", ["features", "forest"])
def test_they_run_under_other_splits_augmentations_and_audits(run, study, model, words):
    np.testing.assert_allclose(probabilities(run(*study, f"model={model}", *words)).sum(1), 1, atol=1e-5)


def test_an_estimator_gives_what_scikit_learn_gives_on_the_same_inputs(run, study):
    result = run(*study, "selection=last", model=LogisticRegression(C=0.1))
    loaded = eegbench.load_model(result)
    files = [(f"{person}_{trial}_raw.fif", trial % 2) for person in (1, 2, 3) for trial in range(4)]
    x = np.vstack([loaded.inputs(name) for name, _ in files])
    expected = LogisticRegression(C=0.1).fit(x, np.repeat([label for _, label in files], 10))
    np.testing.assert_allclose(
        probabilities(result)[:10], expected.predict_proba(loaded.inputs("0_0_raw.fif")), atol=1e-3
    )


def test_an_estimator_is_seeded_from_the_run(run, study):
    first, again, other = (run(*study, "model=forest", "resume=false", seed=seed) for seed in (0, 0, 1))
    assert np.array_equal(probabilities(first), probabilities(again))
    assert not np.array_equal(probabilities(first), probabilities(other))


@pytest.mark.parametrize(("balanced", "prior"), [(False, 0.75), (True, 0.5)])
def test_an_estimator_weighs_the_classes_if_it_is_told_to(run, balanced, prior):
    data = write_manifest("m.csv", write_study(".", labels=("calm", "calm", "calm", "tense"), trials=4))
    model = make_pipeline(FunctionTransformer(), DummyClassifier())
    result = run(*data, "folds=0", "selection=last", model=model, model__balance_classes=balanced)
    assert probabilities(result)[0, 0] == pytest.approx(prior)


def test_an_estimator_that_fails_is_told_its_input(run, study):
    with pytest.raises(TrainingError, match=r"fails on a batch of shape \(80, 6, 5\)"):
        run(*study, "model=forest", "+model.axes=[channel,band]")


@pytest.mark.usefixtures("unrendered")
def test_the_benchmark_tunes_an_estimator_only_over_a_grid_that_is_given(study, outputs):
    words = "model=forest,pipeline", "+benchmark.tuning.pipeline={svc__C:[0.1,1]}", "benchmark.controls=[majority]"
    comparison = eegbench.benchmark(*study, *words, "jobs=1", "pictures=false", output_dir=outputs, quiet=True)
    text = methods.text(comparison.groups[0])
    assert re.search("chose these settings: (.*?)\\. The", text)[1] == "svc__C (0.1, 1) for pipeline"


class WrappedForest(FittedAtOnce):
    def see_training_data(self, pool):
        batch = pool.take(np.arange(len(pool)))
        self.forest = RandomForestClassifier(5).fit(batch.x.flatten(1), batch.y.argmax(1))

    def forward(self, x):
        return torch.tensor(self.forest.predict_proba(x.flatten(1)))


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (WrappedForest, "fails when it is loaded again.* attributes were lost: forest"),
        (lambda layout: plain.Forgetful(30, 2), "gives other answers.* attributes were lost: network.mixing"),
        (make_pipeline(FunctionTransformer(lambda x: x), LogisticRegression()), "<lambda>"),
    ],
)
def test_a_model_that_is_not_stored_whole_keeps_its_score_and_is_refused_by_predict(run, study, model, said):
    result = run(*study, model=model)
    assert result.summary.accuracy > 0
    assert re.search(said, " ".join(result.summary.warnings))
    with pytest.raises(UserError, match=said):
        eegbench.predict(result, "0_0_raw.fif")


def with_another_estimator(result, estimator):
    stored = torch.load(result.weights_file(0))
    stored["state_dict"]["_extra_state"] = torch.tensor(np.frombuffer(skops.io.dumps(estimator), np.uint8))
    file = io.BytesIO()
    torch.save(stored, file)
    result.weights_file(0).unlink()
    result.weights_file(0).write_bytes(file.getvalue())


@pytest.mark.parametrize("function", [np.save, partial(np.save), yaml.unsafe_load, Path])
def test_a_strangers_estimator_may_hold_no_other_code(run, study, function):
    result = run(*study, "model=forest")
    with_another_estimator(result, make_pipeline(FunctionTransformer(function), LogisticRegression()))
    with pytest.raises(UserError, match="which eegbench does not load"):
        eegbench.predict(result, "0_0_raw.fif")


@pytest.mark.parametrize("place", ["model", "ending"])
def test_a_strangers_config_calls_no_function(run, study, place):
    result = run(*study, "model=features")
    config = yaml.safe_load((result.folder / "config.yaml").read_text())
    call = {"_target_": "os.mkdir", "path": "called"}
    config["model"] |= call if place == "model" else {"ending": call}
    (result.folder / "config.yaml").write_text(yaml.safe_dump(config))
    with pytest.raises(UserError, match=r"os\.mkdir must be"):
        eegbench.predict(result.folder, "0_0_raw.fif")
    assert not Path("called").exists()


def test_dataset_channels_keeps_the_named_ones_in_their_order(run, simulated):
    for data in (SMALL_DEMO, ("dataset=seed", f"dataset.root={simulated / 'seed'}")):
        result = run(*data, "folds=0", "dataset.channels=[t8,F3]")
        assert [row.name for row in result.inputs.layout.rows] == ["T8", "F3"]
    with pytest.raises(UserError, match="channels: there is no channel F33"):
        run(*SMALL_DEMO, "dataset.channels=[F33]")


def test_a_parameter_that_wraps_an_outside_tensor_does_not_carry_one_folds_training_into_the_next(run, study):
    adjacency = torch.eye(30)

    def network(layout):
        mixing = nn.Linear(30, 30)
        mixing.weight = nn.Parameter(adjacency)
        return nn.Sequential(nn.Flatten(), mixing, nn.Linear(30, 2))

    result = run(*study, model=network)
    assert torch.equal(adjacency, torch.eye(30))
    assert not torch.equal(eegbench.load_model(result).network[1].weight, adjacency)


class Recurrent(nn.Module):
    def __init__(self, batch_first):
        super().__init__()
        self.lstm = nn.LSTM(5, 2, batch_first=batch_first)

    def forward(self, x):
        return self.lstm(x)[0][:, -1].squeeze()


def test_a_network_that_mixes_its_batch_is_refused_and_a_squeeze_does_no_harm(run, study):
    with pytest.raises(UserError, match="depends on the others in its batch"):
        run(*study, model=lambda layout: Recurrent(batch_first=False))
    result = run(*study, model=lambda layout: Recurrent(batch_first=True))
    assert len(eegbench.predict(result, noise(0, seconds=1))) == 1


class Clusters:
    """A pool of 120 samples, whose classes lie apart. Some classes may have none."""

    def __init__(self, classes, present=None):
        self.layout = Layout((Channel("a"), Channel("b")), tuple("wxyz"[:classes]), windows=1, depth=2)
        self.labels = torch.tensor(np.resize(present or range(classes), 120))
        x = torch.randn(120, 4, generator=torch.Generator().manual_seed(0)) + 3 * F.one_hot(self.labels, 4)
        self.x = x.reshape(120, 1, 2, 2)
        self.flat = x.double().numpy()

    def __len__(self):
        return len(self.x)

    def take(self, indices):
        return Batch(self.x[indices], F.one_hot(self.labels[indices], self.layout.n_classes).float())


def checked(source, pool, **options):
    """Return the model as it is after fitting, storing and loading, and all its notes and warnings."""
    findings = Findings()
    spec = ModelSpec.of(source, options, Optimisation())
    spec.check(pool.layout, findings)
    model = spec.build(pool.layout)
    with findings.listening():
        model.see_training_data(pool)
        spec.probe(model.eval(), pool.x)
    said = " ".join(findings.notes + findings.warnings)
    return restored(spec, pool.layout, {"state_dict": model.state_dict()}), said


class OldStyle(BaseEstimator, ClassifierMixin):
    """Its mixin comes last, it keeps no `classes_`, and its `fit` returns nothing."""

    def fit(self, x, y):
        self.inner_ = LogisticRegression().fit(x, y)

    def predict(self, x):
        return self.inner_.predict(x)

    def predict_proba(self, x):
        return self.inner_.predict_proba(x)


class Naming(OldStyle):
    def predict(self, x):
        return np.full(len(x), "calm")


@pytest.mark.parametrize("classes", [2, 3, 4])
@pytest.mark.parametrize("shape", ["ovo", "ovr"])
def test_margins_serve_only_if_they_are_of_classes_wherever_the_classifier_sits(classes, shape):
    pool = Clusters(classes)
    model, said = checked(GridSearchCV(SVC(decision_function_shape=shape), {"C": [1]}, cv=2), pool)
    logits = model(pool.x)
    assert logits.argmax(1).tolist() == SVC().fit(pool.flat, pool.labels).predict(pool.flat).tolist()
    assert (len(logits.unique()) > 2) == (shape == "ovr" or classes == 2)
    assert not said


def test_a_moved_threshold_decides_and_not_the_probabilities():
    pool = Clusters(2)
    estimator = FixedThresholdClassifier(LogisticRegression(C=0.01), threshold=0.7)
    model, said = checked(estimator, pool)
    assert model(pool.x).argmax(1).tolist() == estimator.fit(pool.flat, pool.labels).predict(pool.flat).tolist()
    assert "predict_proba does not agree with its predict" in said


@pytest.mark.parametrize("estimator", [OldStyle(), make_pipeline(FunctionTransformer(), OldStyle())])
def test_a_classifier_in_the_old_style_is_accepted_and_its_columns_are_the_classes_that_it_saw(estimator):
    pool = Clusters(3, present=[0, 2])
    model, said = checked(estimator, pool)
    expected = LogisticRegression().fit(pool.flat, pool.labels).predict_proba(pool.flat)
    np.testing.assert_allclose(model(pool.x).softmax(1)[:, [0, 2]], expected, atol=1e-3)
    assert not said


def test_a_classifier_that_names_other_labels_is_told_so():
    with pytest.raises(TrainingError, match=r"predict must return one of the labels \[0, 1\]"):
        checked(Naming(), Clusters(2))


def test_a_frozen_classifier_is_refused_and_so_is_a_frozen_step_unless_it_was_fitted_elsewhere():
    freeze = pytest.importorskip("sklearn.frozen").FrozenEstimator
    pool = Clusters(2)
    classifier = freeze(LogisticRegression().fit(pool.flat, pool.labels))
    for estimator in (classifier, make_pipeline(StandardScaler(), classifier)):
        with pytest.raises(UserError, match="fitted already, and may have seen the test data"):
            checked(estimator, pool)
    scaler = freeze(StandardScaler().fit(pool.flat))
    with pytest.raises(UserError, match=r"frozenestimator is frozen(.|\n)*fitted_elsewhere=true"):
        checked(make_pipeline(scaler, LogisticRegression()), pool)
    assert checked(make_pipeline(scaler, LogisticRegression()), pool, fitted_elsewhere=True)[1] == ""


def centred(x):
    return x - x.mean(axis=0)


def jittered(x):
    return x + np.random.normal(0, 0.01, x.shape)


@pytest.mark.parametrize(
    ("step", "classifier", "mixes", "is_random"),
    [
        (centred, LogisticRegression(), True, False),
        (centred, plain.Deciding(), True, False),
        (jittered, LogisticRegression(), False, True),
        (None, LogisticRegression(), False, False),
        (None, RandomForestClassifier(5), False, False),
        (None, DummyClassifier(strategy="stratified"), False, False),
    ],
)
def test_an_estimator_that_uses_its_test_batch_is_refused_and_a_random_one_is_warned_of(
    step, classifier, mixes, is_random
):
    with pytest.raises(UserError, match="depends on the others in its batch") if mixes else nullcontext():
        _, said = checked(make_pipeline(FunctionTransformer(step), classifier), Clusters(2))
        assert ("is random in evaluation" in said) == is_random


def test_a_run_gives_the_refusal_of_a_fitted_estimator_once(run, study):
    with pytest.raises(UserError) as caught:
        run(*study, "folds=[0,1]", model=make_pipeline(FunctionTransformer(centred), LogisticRegression()))
    assert str(caught.value).count("depends on the others in its batch") == 1


class Dropping(nn.Linear):
    def __init__(self, always):
        super().__init__(4, 2)
        self.always = always

    def forward(self, x):
        return super().forward(F.dropout(x.flatten(1), 0.5, training=self.always or self.training))


class DroppingWithHooks(Model):
    def __init__(self, data: Layout):
        super().__init__(data)
        self.layer = Dropping(always=True)

    def forward(self, x):
        return self.layer(x)


@pytest.mark.parametrize(
    ("source", "is_random"),
    [(lambda layout: Dropping(True), True), (DroppingWithHooks, True), (lambda layout: Dropping(False), False)],
)
def test_a_network_that_is_random_in_evaluation_gets_a_warning_with_that_cause(source, is_random):
    _, said = checked(source, Clusters(2))
    assert ("is random in evaluation" in said and "F.dropout" in said) == is_random
    assert "depends on the others" not in said


def test_logits_between_0_and_1_are_not_taken_for_a_sigmoid():
    def network(layout):
        head = nn.Linear(4, 2)
        nn.init.constant_(head.weight, 0.01)
        nn.init.constant_(head.bias, 0.3)
        return nn.Sequential(nn.Flatten(), nn.Sigmoid(), head)

    pool = Clusters(2)
    model, said = checked(network, pool)
    assert torch.equal(model(pool.x), model.network(pool.x))
    assert not said


def test_an_edit_of_an_estimators_own_step_needs_a_reload_and_is_noticed_by_predict(run, study, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("own_step.py").write_text("def step(x, gain): return gain * x")
    steps = importlib.import_module("own_step")
    model = make_pipeline(FunctionTransformer(partial(steps.step, gain=2)), LogisticRegression())
    result = run(*study, model=model)
    eegbench.load_model(result)
    assert "has changed" not in capsys.readouterr().err
    Path("own_step.py").write_text("def step(x, gain): return -gain * x")
    with pytest.raises(UserError, match="Reload it"):
        run(*study, model=model)
    importlib.reload(steps)
    eegbench.load_model(result)
    assert "Your code in the estimator has changed" in capsys.readouterr().err
