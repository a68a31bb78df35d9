"""`split=all`, and taking a model home."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier

import eegbench
from eegbench import UserError
from eegbench.prediction.mlflow_model import _load_pyfunc
from tests.support import NAMES, noise, write_example_model, write_fif, write_manifest, write_study

NEW = noise(99, alpha=4)


@pytest.fixture
def study():
    return write_manifest("trials.csv", write_study("."))


@pytest.mark.parametrize(("subjects", "validating"), [("abcde", 4), ("a", 2)])
def test_it_chooses_on_a_part_and_then_trains_on_everything(run, subjects, validating):
    data = write_manifest("m.csv", write_study(".", subjects, trials=4))
    result = run(*data, "split=all", "candidates=[{max_depth:1},{max_depth:2}]", model=RandomForestClassifier(3))
    assert (result.splits["role"] == "validation").sum() == validating
    assert eegbench.load_model(result).network.estimators_samples_[0].size == len(subjects) * 4 * 10
    assert result.folds["model.max_depth"][0] in (1, 2)


@pytest.mark.usefixtures("unrendered")
def test_it_has_no_score_names_the_run_to_quote_and_is_never_ranked(cli, study):
    reply = cli(*study, "model=cugcn", "steps=4", "split=all", "hydra.run.dir=outputs/final")
    final = eegbench.load_run("outputs/final")
    assert (final.results["accuracy"], final.marks, len(final.predictions)) == (None, ["final model"], 0)
    assert "%" not in reply.out
    (command,) = (line for line in reply.out.splitlines() if line.startswith("  eegbench "))
    assert cli(*shlex.split(command)[1:], "folds=0", "pictures=false").status == 0
    comparison = eegbench.compare("outputs")
    assert (len(comparison.models), "final model" in comparison.notes[0]) == (1, True)
    assert cli("inspect", *study, "split=all").status == 0
    assert cli("-m", *study, "model=svm", "model.c=1,2", "split=all").status == 0


@pytest.mark.parametrize("word", ["audit.peek=true", "split.calibration_trials=1", "experiment=benchmark"])
def test_what_needs_a_test_is_refused(cli, study, word):
    reply = cli(*study, "model=svm", "split=all", word)
    assert (reply.status, "tests nothing" in reply.err) == (2, True)


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("model", ["svm", "dgcnn"])
def test_the_benchmark_ends_with_the_command_that_makes_it(cli, outputs, model):
    rows = write_study(".", "abcdefgh")
    for name, _, label in rows:
        write_fif(name, noise(list(name.encode()), alpha=20 * (label == "tense")))
    brief = (
        "steps=30",
        "benchmark.budget=2",
        "benchmark.controls=[majority]",
        "jobs=1",
        "pictures=false",
        "split=subject_kfold",
    )
    reply = cli(
        "experiment=benchmark", *write_manifest("m.csv", rows), f"model={model}", *brief, f"output_dir={outputs}"
    )
    assert cli(*shlex.split(reply.out.splitlines()[-1])[1:], "hydra.run.dir=final").status == 0
    final = eegbench.load_run("final")
    assert (final.summary.final, len(final.config["candidates"]), final.summary.warnings) == (True, 2, [])
    assert final.config["steps"] == {"svm": None, "dgcnn": 30}[model]


@pytest.mark.parametrize("words", [["model=linear"], ["model=riemann", "preprocess.bandpass=[1,40]"], ["model=eegnet"]])
def test_a_file_a_raw_and_an_array_get_the_same_answer(run, words):
    names = NAMES[::-1]  # not the order in which the model reads them
    rows = write_study(".")
    for name, *_ in rows:
        write_fif(name, mne.io.read_raw(name, verbose="error").get_data() * 1e6, names=names)
    model = eegbench.load_model(run(*write_manifest("m.csv", rows), "split=all", *words))
    assert (model.channels, model.rate) == ([name.upper() for name in names], 128)
    expected = model.predict(write_fif("new_raw.fif", NEW, names=names))
    for found in (
        model.predict(mne.io.read_raw("new_raw.fif", verbose="error").pick(list(NAMES))),
        model.predict(NEW),
        model.predict(NEW[::-1] / 1e6, channel_names=NAMES, unit="V"),
        model.predict(np.stack([noise(5), NEW])).query("trial == 2").drop(columns="trial").reset_index(drop=True),
    ):
        pd.testing.assert_frame_equal(found, expected, atol=1e-5)


def test_without_filters_a_piece_gets_the_answer_that_it_gets_within_its_recording(run, study):
    model = eegbench.load_model(run(*study, "split=all"))
    pieces = [model.predict(piece)["p_calm"][0] for piece in np.split(NEW, 10, axis=1)]
    np.testing.assert_allclose(pieces, model.predict(NEW)["p_calm"], atol=1e-6)


@pytest.mark.parametrize(
    ("data", "said"),
    [(NEW.T, "these 6 channels"), (NEW / 1e6, "impossible"), (NEW[:, :100], "shorter"), (NEW.tolist(), "It got list")],
)
def test_an_array_that_does_not_fit_is_refused(run, study, data, said):
    with pytest.raises(UserError, match=said):
        eegbench.predict(run(*study, "split=all"), data)


def test_it_loads_once_and_repeats_no_message(run, study, capsys):
    result = run(*study, "split=all", "hydra.run.dir=final")
    model = eegbench.load_model(result)
    shutil.rmtree("final/weights")
    capsys.readouterr()
    for gain in (10, 11, 12):
        model.predict(gain * NEW[:, :512])
    assert capsys.readouterr().err.count("its EEG varies by") == 1


@pytest.mark.parametrize(
    "words", [["normalize=subject"], ["model=riemann", "normalize=align"], ["preprocess.eyes=regress"]]
)
def test_calibration_holds_until_the_next_and_gives_the_folds_own_probabilities(run, study, words):
    result = run(*study, "folds=0", *words)
    calm, tense = (noise([0, 0, trial], alpha=4.0 * trial) for trial in (0, 1))
    expected = result.predictions.query("label == 'tense'")["p_calm"]
    model = eegbench.load_model(result, calibration=[calm, tense])
    other = model.predict(tense, subject="b")["p_calm"]
    np.testing.assert_allclose(model.predict(tense)["p_calm"], expected, atol=1e-4)
    np.testing.assert_allclose(model.calibrate(subject="b").predict(tense)["p_calm"], other)
    assert not np.allclose(other, expected, atol=1e-4)


def test_the_network_on_its_inputs_gives_the_predictions(run, study):
    result = run(*study, "model=cagten")
    model = eegbench.load_model(result, fold=1)
    with torch.no_grad():
        logits = model.network(model.inputs(NEW)) / result.folds["temperature"][1]
    np.testing.assert_allclose(logits.softmax(1), model.predict(NEW).filter(like="p_"), atol=1e-6)
    with pytest.raises(UserError, match="each of its 4 folds"):
        eegbench.load_model(result).inputs(NEW)


ELSEWHERE = """
import sys, mlflow, numpy, pandas
mlflow.set_tracking_uri(sys.argv[1])
new = numpy.load("../new.npy")
for number, uri in enumerate(sys.argv[3:]):
    version = mlflow.register_model(uri, f"mine_{number}").version
    model = mlflow.pyfunc.load_model(f"models:/mine_{number}/{version}" if number else uri)
    table = pandas.DataFrame(new.T, columns=sys.argv[2].split())
    numpy.save(f"{number}.npy", model.predict(table if number else new)["p_calm"])
"""


@pytest.mark.tracked
def test_mlflow_loads_and_registers_it_in_another_folder_with_the_users_code(study, monkeypatch):
    write_example_model()
    cells = {"__name__": "__main__"}
    exec("from torch import nn\ndef net(layout): return nn.Sequential(nn.Flatten(), nn.Linear(30, 2))", cells)
    brief = *study, "split=all", "trainer.max_epochs=1", "pictures=false"
    runs = [
        eegbench.run(*brief, model=model, config_dir="my_models") for model in ("graphnet", "pca_svm", cells["net"])
    ]
    uris = [result.results["model_uri"] for result in runs]
    expected = [eegbench.load_model(uri).predict(NEW)["p_calm"] for uri in uris]
    requirements = next(Path("outputs/mlflow_artifacts").rglob("requirements.txt")).read_text()
    assert f"torch=={torch.__version__.partition('+')[0]}" in requirements.split()
    with pytest.raises(UserError, match="is not in sqlite"):
        eegbench.load_model(f"runs:/{'0' * 32}")

    code = Path("my_models/my_nets.py")
    code.write_text(f"{code.read_text()}# another version")
    with pytest.raises(UserError, match="another version of my_nets"):
        _load_pyfunc(next(Path("outputs/mlflow_artifacts").rglob("my_nets.py")).parents[1] / "data/run")

    np.save("new.npy", NEW)
    for folder in ("my_models", *(result.folder for result in runs)):
        shutil.rmtree(folder)
    Path("elsewhere").mkdir()
    words = [
        sys.executable,
        "-c",
        ELSEWHERE,
        f"sqlite:///{Path('outputs/mlflow.db').absolute()}",
        " ".join(NAMES),
        *uris,
    ]
    done = subprocess.run(words, cwd="elsewhere", capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    for number, probabilities in enumerate(expected):
        np.testing.assert_allclose(np.load(f"elsewhere/{number}.npy"), probabilities, atol=1e-6)


def test_an_unknown_option_of_a_loaded_model_is_named(run, study):
    model = eegbench.load_model(run(*study, "model=svm", "split=all"))
    with pytest.raises(UserError, match=r"channels is no option .* Did you mean channel_names"):
        model.predict(NEW, channels=NAMES)


@pytest.mark.usefixtures("unrendered")
def test_the_printed_commands_find_a_model_of_ones_own(cli):
    write_example_model()
    rows = write_study(".", "abcdefgh")
    for name, _, label in rows:
        write_fif(name, noise(list(name.encode()), alpha=20 * (label == "tense")))
    words = "--config-dir", "my_models", *write_manifest("m.csv", rows), "model=pca_svm", "jobs=1", "pictures=false"
    benchmark = cli("experiment=benchmark", *words, "split=subject_kfold", "benchmark.controls=[majority]")
    final = cli(*shlex.split(benchmark.out.splitlines()[-1])[1:])
    (command,) = (line for line in final.out.splitlines() if line.startswith("  eegbench "))
    assert command.startswith("  eegbench --config-dir my_models ")
    assert cli(*shlex.split(command)[1:], "folds=0").status == 0
