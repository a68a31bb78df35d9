import pickle
from pathlib import Path

import numpy as np
from scipy.io import loadmat, whosmat

from tests.support import prepared


def test_full_size_seed_has_the_real_variables_shapes_and_scale(cli):
    words = ["dataset=seed", "dataset.root=S", "dataset.subjects=12", "dataset.sessions=1"]
    assert cli("simulate", *words, "simulate.size=full").status == 0
    (features,), (signals,) = (
        Path("S", part).glob("12_????????.mat") for part in ("ExtractedFeatures", "Preprocessed_EEG")
    )
    shapes = {name: shape for name, shape, _ in whosmat(features)}
    assert (len(shapes), list(shapes)[:3]) == (180, ["de_movingAve1", "de_LDS1", "psd_movingAve1"])
    assert [shapes[name] for name in ("de_LDS1", "asm_LDS5", "dcau_movingAve15")] == [
        (62, 235, 5),
        (54, 185, 5),
        (23, 206, 5),
    ]
    assert 10 < loadmat(features, variable_names=["de_LDS1"])["de_LDS1"].mean() < 29
    assert [shape for _, shape, _ in whosmat(signals)][:2] == [(62, 47001), (62, 46601)]
    windows = [trial.windows for trial in prepared(*words)[0].trials]
    assert (sum(windows[:9]), sum(windows[9:])) == (2010, 1384)


def test_deap_and_dreamer_open_as_other_tools_open_the_real_files(simulated):
    deap = pickle.loads((simulated / "deap/data_preprocessed_python/s01.dat").read_bytes(), encoding="latin1")
    assert {name: array.shape for name, array in deap.items()} == {"data": (40, 40, 11 * 128), "labels": (40, 4)}
    person = loadmat(simulated / "dreamer/DREAMER.mat")["DREAMER"][0, 0]["Data"][0, 2][0, 0]
    assert person["EEG"][0, 0]["stimuli"][17, 0].shape == (8 * 128, 14)
    assert person["ECG"][0, 0]["stimuli"][17, 0].shape == (8 * 256, 2)
    assert (person["ScoreValence"].shape, person["ScoreValence"].dtype) == ((18, 1), np.uint8)


def test_simulate_neither_overwrites_nor_joins_real_files(cli):
    words = ["simulate", "dataset=deap", "dataset.root=D", "simulate.seconds=8", "simulate.format=mat"]
    real = Path("D/data_preprocessed_matlab/s01.mat")
    real.parent.mkdir(parents=True)
    real.write_text("precious")
    for subjects, reason in (("[1,2]", "these files exist"), ("2", "must not mix")):
        status, _, err = cli(*words, f"dataset.subjects={subjects}")
        assert (status, reason in err) == (2, True)
    assert (list(real.parent.iterdir()), real.read_text()) == ([real], "precious")
