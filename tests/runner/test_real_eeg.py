import pytest


@pytest.mark.parametrize(("model", "epochs", "least"), [("linear", 5, 0.78), ("cagten", 10, 0.8)])
def test_open_and_closed_eyes_are_told_apart_in_new_people(run, real_data, model, epochs, least):
    data = ["dataset=recordings", f"dataset.manifest={real_data / 'eegmmidb/manifest.csv'}", "split=loso"]
    result = run(*data, f"model={model}", "normalize=subject", "selection=last", f"trainer.max_epochs={epochs}")
    assert result.results["accuracy"] >= least
    assert not result.results["simulated"]
