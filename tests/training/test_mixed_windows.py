"""`audit.mix_windows` is a leak on purpose. It must be a real one, and never pass for a result."""

import pytest
from mlflow import MlflowClient

import eegbench
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from eegbench.runs.tracking.tracker import tracking_uri
from tests.support import QUICK, ROOT, SMALL_DEMO, settings_of

OF_THE_DEMO = {path.stem for path in (ROOT / "conf/split").glob("*.yaml")} - {"new_stimuli", "cross_group"}


@pytest.mark.parametrize("split", sorted(set(OF_THE_DEMO) - {"all"}))
def test_trials_are_on_both_sides_but_no_sample_is(outputs, split):
    words = ["dataset.n_subjects=5", "dataset.seconds=8", "selection=refit", "audit.mix_windows=true"]
    if split == "cross_dataset":
        words += ["test_dataset=demo", "test_dataset.seed=1", "test_dataset.n_subjects=2", "test_dataset.seconds=8"]
    plan = make_plan(settings_of(*QUICK, *words, f"split={split}", f"output_dir={outputs}"), Terminal(quiet=True))
    fold = plan.folds[0]

    def dealt(refit):
        roles = plan.training.samples(fold.refitted() if refit else fold)
        return [
            {(role.trials[trial].key, window) for trial, window in zip(role.trial, role.window, strict=True)}
            for role in (roles.train, roles.validation, roles.test)
            if role is not None
        ]

    train, validation, test = dealt(False)
    trials = {trial.key for members in fold.roles.values() for trial in members}
    assert len(train) + len(validation) + len(test) == len(train | validation | test) == 8 * len(trials)
    assert len({key for key, _ in train} & {key for key, _ in test}) >= 10
    assert not fold.refit or dealt(True) == [train | validation, test]


@pytest.mark.tracked
def test_it_is_marked_everywhere_and_never_ranked(run, cli, outputs):
    sound, *leaky = [
        run(*SMALL_DEMO, "split=loso", *words)
        for words in ([], ["audit.mix_windows=true"], ["audit.mix_windows=true", "model=majority"])
    ]
    assert ("leaky" in leaky[0].marks, "leaky" in sound.marks) == (True, False)
    assert "Leaky: windows of the same trials" in (leaky[0].folder / "run.log").read_text()
    logged = MlflowClient(tracking_uri(outputs)).get_run(leaky[0].results["mlflow_run_id"])
    assert (logged.data.tags["leaky"], logged.info.run_name[:7]) == ("true", "(leaky)")
    assert {"accuracy", "leaky_accuracy"} & set(logged.data.metrics) == {"leaky_accuracy"}
    comparison = eegbench.compare(leaky, sound)
    assert [list(group.runs) for group in comparison.groups] == [["linear"], ["linear (leaky)", "majority (leaky)"]]
    assert comparison.pairs.empty
    assert comparison.models["p_chance"].isna().tolist() == [False, True, True]
