import numpy as np
import pandas as pd

from tests.datasets.files import names, refusal, trials_of
from tests.support import noise, settings_of, write_game


def gameemo(*words):
    return settings_of("dataset=gameemo", "dataset.root=G", *words).dataset


def test_the_folder_tells_raw_from_preprocessed_and_the_game_gives_the_label():
    signals = {
        (game, part): noise([game, len(part)], seconds=2, channels=14)
        for game in range(1, 5)
        for part in ("Raw", "Preprocessed")
    }
    for (game, part), signal in signals.items():
        write_game("G/GAMEEMO", 26, game, signal, part)
    for part in ("Raw", "Preprocessed"):
        trials, findings = trials_of(gameemo(f"dataset.source={part.lower()}"))
        np.testing.assert_allclose(
            trials[2].data[names(trials[2].channels).index("O1")], signals[3, part][8], atol=1e-4
        )
        assert (trials[2].subject, trials[2].rate, len(trials[2].channels), findings.warnings) == ("26", 128, 14, [])
    classes = {
        target: [gameemo(f"dataset.target={target}").label(trial.label, {}) for trial in trials]
        for target in ("game", "valence", "arousal")
    }
    assert classes == {
        "game": ["boring", "calm", "horror", "funny"],
        "valence": ["low", "high", "low", "high"],
        "arousal": ["low", "low", "high", "high"],
    }


def test_missing_games_are_named_and_an_empty_folder_gives_the_address():
    assert "Download it from https://doi.org/10.17632/b3pn4kwpmn.3" in refusal(trials_of, gameemo())
    for game in (1, 2, 4):
        write_game("G", 1, game, noise(game, seconds=2, channels=14))
    assert trials_of(gameemo())[1].notes == ["No file for subject 1 game 3."]


def test_the_real_raw_files_are_read_as_they_are(real_data):
    words = "dataset=gameemo", f"dataset.root={real_data / 'gameemo'}", "dataset.source=raw"
    trials, findings = trials_of(settings_of(*words).dataset)
    assert [(trial.subject, trial.label) for trial in trials[3:5]] == [("13", "funny"), ("14", "boring")]
    assert (len(trials), trials[0].rate, findings.notes) == (7, 128, ["No file for subject 14 game 4."])
    expected = pd.read_csv(next((real_data / "gameemo").rglob("S13G1*.csv")))["O1"]
    np.testing.assert_allclose(trials[0].data[names(trials[0].channels).index("O1")], expected, atol=1e-3)
