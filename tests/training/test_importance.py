import numpy as np
import pytest

from tests.support import NAMES, noise, write_fif, write_manifest

SIGNAL_MODEL = (
    "model=vbhgnn", "model.width=16", "model.edge_width=8", "model.hidden=16", "model.temporal_nodes=4",
    "model.seconds=1", "model.rate=64", "model.lr=0.01", "model.dropout=0", "trainer.max_epochs=6",
)  # fmt: skip


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """Only the 20 Hz rhythm of P3 tells the classes apart."""
    folder, rows = tmp_path_factory.mktemp("planted"), []
    for subject, trial in np.ndindex(3, 10):
        signal = noise([9, subject, trial])
        signal[NAMES.index("P3")] += 20 * (trial % 2) * np.sin(2 * np.pi * 20 * np.arange(1280) / 128)
        rows.append((write_fif(folder / f"{subject}_{trial}_raw.fif", signal).name, subject, "xy"[trial % 2]))
    return write_manifest(folder / "m.csv", rows)


@pytest.mark.parametrize("words", [("pictures=true",), ("model=riemann",), SIGNAL_MODEL], ids=lambda words: words[0])
def test_importance_finds_a_planted_channel_and_band(run, planted, words):
    result = run(*planted, *words, "split=supervised_da", "folds=[0,5,10]", "audit.importance=true")
    table = result.importance
    assert list(table) == ["fold", "channel", "band", "importance"]
    assert (set(table["fold"]), set(table["channel"])) == ({0, 5, 10}, {"all", *map(str.upper, NAMES)})
    for part, other, planted_in in (("channel", "band", "P3"), ("band", "channel", "beta")):
        costs = table[table[other] == "all"].groupby(part)["importance"].mean()
        assert costs.pop(planted_in) > 3 * costs.abs().max()
    assert (result.folder / "pictures/importance.png").exists() == result.config["pictures"]


def test_it_changes_no_prediction(run, planted):
    plain, audited = (run(*planted, "model=cugcn", "folds=0", f"audit.importance={on}") for on in (False, True))
    assert plain.predictions.equals(audited.predictions)
    assert not (plain.folder / "importance.csv").exists()
