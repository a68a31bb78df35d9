from pathlib import Path

import numpy as np
import pytest

from tests.support import noise, write_fif, write_manifest, write_study


@pytest.mark.tracked
def test_inspect_shows_the_data_its_faults_the_folds_and_a_scalp_map(cli):
    rows, faulty = write_study("."), noise(9)
    faulty[2], faulty[4, 3] = 0, float("nan")
    write_fif("1_1_raw.fif", faulty)
    study = write_manifest("m.csv", rows)
    status, out, _ = cli("inspect", *study)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    for line in ("classes calm (4), tense (4)", "channels 6 EEG at 128 Hz", "flat F3", "broken P3", "all 1 8 80 4 4"):
        assert line in lines
    assert "split=loso, selection=validation: 4 folds" in lines
    assert len(list(Path("outputs/inspect").glob("*.png"))) == 1
    assert not Path("outputs/mlflow.db").exists()

    status, _, err = cli(*study)
    assert (status, "flat signal in F3" in err, "infinite values in P3" in err) == (2, True, True)
    assert "would be refused" not in cli("inspect", *study, "dataset.drop_channels=[F3,P3]").out


def test_inspect_shows_each_recordings_amplitude_hum_and_share_kept(cli):
    rows, odd = write_study("."), noise(9) + 100 * np.sin(2 * np.pi * 50 * np.arange(1280) / 128)
    odd[:, 128:512] = 0
    write_fif("1_1_raw.fif", odd)
    table = [line.split() for line in cli("inspect", *write_manifest("m.csv", rows)).out.splitlines()]
    usual, odd = (next(cells for cells in table if cells[:1] == [name]) for name in ("0_0_raw.fif", "1_1_raw.fif"))
    assert (float(usual[2]), usual[3:]) == (pytest.approx(10, abs=0.5), ["none", "100.0"])
    assert (float(odd[2]), float(odd[3]), odd[-3:]) == (
        pytest.approx(71, abs=1),
        pytest.approx(34, abs=2),
        ["50", "Hz", "70.0"],
    )
    assert len(list(Path("outputs/inspect/quality").glob("*.png"))) == 1


def test_inspect_reports_the_amplitude_in_microvolts(cli):
    write_fif("a_raw.fif", noise(0, alpha=1000))
    assert "707 µV RMS" in cli("inspect", *write_manifest("m.csv", [("a_raw.fif", 1, "x")])).out
