import pytest


@pytest.mark.parametrize(("model", "epochs", "least"), [("linear", 5, 0.78), ("cagten", 2, 0.8)])
def test_open_and_closed_eyes_are_told_apart_in_new_people(run, real_data, model, epochs, least):
    data = ["dataset=recordings", f"dataset.manifest={real_data / 'eegmmidb/manifest.csv'}", "split=loso"]
    result = run(*data, f"model={model}", "normalize=subject", "selection=last", f"trainer.max_epochs={epochs}")
    assert result.results["accuracy"] >= least
    assert not result.results["simulated"]


@pytest.mark.parametrize(("name", "least"), [("eegmmidb", 0.95), ("eegmat", 0.78)])
def test_the_tangent_space_baseline_is_hard_to_beat(run, real_data, name, least):
    data = ["dataset=recordings", f"dataset.manifest={real_data / name / 'manifest.csv'}", "split=loso"]
    assert run(*data, "model=riemann", "normalize=subject", "selection=last").results["accuracy"] >= least


def test_the_tangent_space_baseline_tells_arithmetic_from_relaxing(run, real_data):
    data = ["dataset=sam40", f"dataset.root={real_data / 'sam40'}"]
    assert run(*data, "model=riemann", "normalize=subject", "selection=last").results["accuracy"] >= 0.73
