import errno
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import eegbench
from eegbench import UserError
from eegbench.runs.writer import claimed, written_files
from eegbench.training.fold_result import FoldResult
from tests.support import QUICK, SMALL_DEMO


def test_every_score_follows_from_the_saved_predictions(run):
    folder = run("dataset.n_subjects=3", "dataset.seconds=8").folder
    predictions, results = pd.read_csv(folder / "predictions.csv"), json.loads((folder / "results.json").read_text())
    assert list(predictions) == [
        "fold",
        "subject",
        "session",
        "trial",
        "window",
        "label",
        "predicted",
        "p_negative",
        "p_neutral",
        "p_positive",
    ]
    np.testing.assert_allclose(predictions.filter(like="p_").sum(axis=1), 1, atol=1e-6)
    scorers = {
        "accuracy": metrics.accuracy_score,
        "balanced_accuracy": metrics.balanced_accuracy_score,
        "macro_f1": lambda true, predicted: metrics.f1_score(true, predicted, average="macro"),
    }
    for name, scorer in scorers.items():
        folds = np.array([scorer(part["label"], part["predicted"]) for _, part in predictions.groupby("fold")])
        assert results[name] == pytest.approx(folds.mean())
        if name == "accuracy":
            assert results["accuracy_std"] == pytest.approx(folds.reshape(3, 2).mean(1).std())
    assert results["chance"] == pytest.approx(1 / 3)
    assert (results["folds_planned"], results["folds_done"], results["simulated"]) == (6, 6, True)
    # In each of 6 folds, 2 epochs of 6 trials choose, and the refit is on 9. A trial has 8 windows.
    assert results["train_samples"] == 6 * 2 * (6 + 9) * 8


@pytest.mark.parametrize(
    ("model", "own"),
    [
        ("mvgt", {"attention", "regions"}),
        ("cugcn", {"adjacency"}),
        ("cagten", {"adjacency"}),
        ("vbhgnn", {"domains", "emotion_graphs"}),
    ],
)
def test_each_model_draws_its_papers_picture(run, model, own):
    result = run(*SMALL_DEMO, f"model={model}", "folds=0", "pictures=true", "trainer.limit_train_batches=1")
    drawn = {path.stem for path in (result.folder / "pictures").iterdir()}
    assert drawn == {"confusion_matrix", "learning_curves", "score_by_subject", *own}
    assert [text for text in result.results["warnings"] if "position in the session" not in text] == []
    assert (result.folder / "uncertainty.csv").exists() == (model == "cugcn")


def test_the_terminal_shows_the_plan_the_progress_and_the_table(cli, outputs):
    status, out, err = cli(*QUICK, *SMALL_DEMO, f"output_dir={outputs}", "resume=false")
    assert (status, err) == (0, "")
    for text in ("demo (simulated): 3 subjects", "[1/3] fold 0", " left", "chance %", "Simulated data"):
        assert text in out


def test_an_earlier_run_in_the_folder_is_kept(run):
    first = run(*SMALL_DEMO, "hydra.run.dir=here").predictions
    second = run(*SMALL_DEMO, "hydra.run.dir=here", "seed=1")
    (earlier,) = Path("here/earlier").iterdir()
    assert eegbench.load_run(earlier).predictions.equals(first)
    assert not second.predictions.equals(first)


def test_two_commands_cannot_share_a_folder(run):
    with claimed(Path("here")), pytest.raises(UserError, match="another command is writing"):
        run(*SMALL_DEMO, "hydra.run.dir=here")


def test_a_users_own_files_are_never_overwritten(run):
    Path("config.yaml").write_text("mine")
    with pytest.raises(UserError, match=r"would overwrite its config\.yaml"):
        run(*SMALL_DEMO, "hydra.run.dir=.")
    assert written_files(Path()) == [Path("config.yaml")]


def test_a_run_of_some_folds_is_incomplete_and_the_plain_command_assembles_them(run):
    parts = [run(*SMALL_DEMO, "seed=11", f"folds={number}") for number in range(3)]
    whole = run(*SMALL_DEMO, "seed=11")
    assert all("incomplete" in part.marks for part in parts)
    assert (whole.complete, whole.results["folds_reused"]) == (True, 3)
    assert whole.predictions.equals(pd.concat([part.predictions for part in parts], ignore_index=True))


@pytest.mark.parametrize(
    ("error", "status", "state"),
    [(OSError(errno.ENOSPC, "No space left on device"), 1, "failed"), (KeyboardInterrupt(), 130, "interrupted")],
)
def test_a_full_disk_or_an_interrupt_loses_no_finished_fold(cli, outputs, monkeypatch, error, status, state):
    save, saved = FoldResult.save, []

    def save_twice(result, folder):
        save(result, folder)
        saved.append(folder)
        if len(saved) == 3:
            raise error

    words = [*QUICK, *SMALL_DEMO, f"output_dir={outputs}", f"seed={status + 500}"]
    with monkeypatch.context() as patch:
        patch.setattr(FoldResult, "save", save_twice)
        reply = cli(*words, "hydra.run.dir=cut")
    assert (reply.status, "Finished folds are kept" in reply.err) == (status, True)
    cut = eegbench.load_run("cut")
    assert (cut.results["status"], cut.results["folds_done"], cut.complete) == (state, 2, False)
    assert "2 reused from an earlier run, training 1" in cli(*words).out
