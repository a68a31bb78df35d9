from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import eegbench
from tests.support import QUICK, SMALL_DEMO


def test_on_labels_that_mean_nothing_the_sound_row_is_at_chance_and_the_mixed_row_far_above(cli, outputs):
    data = ["dataset.effect=0", "dataset.n_subjects=4", "dataset.n_sessions=1", "dataset.n_trials=30"]
    words = [*QUICK, *data, "dataset.seconds=10", "trainer.max_epochs=6", "model.lr=0.03", f"output_dir={outputs}"]
    status, out, _ = cli("experiment=shortcuts", *words, "hydra.run.dir=s")
    table = pd.read_csv("s/shortcuts.csv", keep_default_na=False).set_index("protocol")
    assert (status, list(table["marks"])) == (0, ["", "leaky", "transductive", "not causal", "leaky", "leaky"])
    assert all(name in out for name in table.index)
    sound, peek, _, _, mixed, together = table["accuracy"]
    assert sound == pytest.approx(1 / 3, abs=0.08)
    assert (mixed > sound + 0.12, together > 0.9) == (True, True)
    plain = eegbench.run(*words, "audit.peek=true", quiet=True).results
    assert [sound, peek] == pytest.approx([plain["accuracy"], plain["peek_accuracy"]])
    assert Path("s/shortcuts.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize(("split", "shared"), [("loso", True), ("subject_dependent", False)])
def test_the_interval_of_a_gain_is_wider_where_subjects_train_each_others_folds(outputs, split, shared):
    data = ["dataset.n_subjects=4", "dataset.n_sessions=1", "dataset.seconds=8", f"split={split}"]
    words = [*data, "model=svm", "jobs=1", "hydra.run.dir=s"]
    row = eegbench.shortcuts(*words, output_dir=outputs, quiet=True).set_index("setting").loc["audit.mix_windows=true"]
    mixed, sound = (eegbench.load_run(f"s/{name}").subjects["accuracy"] for name in ("mixed", "sound"))
    gains = (mixed - sound).to_numpy()
    student = stats.t.ppf(0.975, 3) * stats.sem(gains)
    assert student > 0
    # Skew lengthens one side of the interval, and leaves the other as Student's.
    shorter = min(row.gain - row.gain_low, row.gain_high - row.gain)
    assert shorter == pytest.approx(student * 2**0.5 if shared else student)


def test_supplied_features_start_from_the_least_smoothed(simulated, outputs, capsys):
    words = [*QUICK, "dataset=seed", f"dataset.root={simulated / 'seed'}", "folds=0", "hydra.run.dir=s"]
    assert len(eegbench.shortcuts(*words, output_dir=outputs)) == 6
    assert eegbench.load_run("s/sound").config["features"]["smoothing"] == "moving_average"
    assert "The supplied features are all smoothed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("word", "said"), [("normalize=subject", "one of the shortcuts"), ("model=linear,svm", "give model one value")]
)
def test_what_would_spoil_the_table_is_refused(cli, word, said):
    status, _, err = cli("experiment=shortcuts", *SMALL_DEMO, word)
    assert (status, said in err) == (2, True)


def test_features_that_come_only_smoothed_have_no_smoothing_row(cli, simulated, outputs):
    words = ["dataset=seed_v", f"dataset.root={simulated / 'seed_v'}", "folds=0", "model=majority", "jobs=1"]
    status, out, _ = cli("experiment=shortcuts", *words, f"output_dir={outputs}")
    assert (status, "in every row" in out, "smoothing over whole" in out, "as it arrives" in out) == (
        0,
        True,
        False,
        False,
    )
