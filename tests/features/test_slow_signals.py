"""Band powers of slow peripheral signals are refused."""

import re

import pytest

from eegbench.core.errors import UserError
from tests.support import SMALL_DEMO


@pytest.mark.parametrize("word", ["features.kind=de", "features.kind=psd", "model=riemann"])
def test_band_powers_of_gsr_are_refused_and_the_way_out_works(run, word):
    with pytest.raises(UserError, match="band powers of GSR") as refusal:
        run(*SMALL_DEMO, word, "+model.modalities=all")
    way_out = re.search('"(.*)"', str(refusal.value))[1]
    modalities = {row.modality for row in run(*SMALL_DEMO, word, way_out, "folds=0").inputs.layout.rows}
    assert modalities == {"eeg", "eog", "emg", "ecg"}


def test_each_slow_channel_of_deap_is_named(run, simulated):
    with pytest.raises(UserError, match=r"band powers of GSR, RESP, PPG, TEMP\."):
        run("dataset=deap", f"dataset.root={simulated / 'deap'}", "dataset.subjects=[1]", "+model.modalities=all")
