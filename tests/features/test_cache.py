import os
from pathlib import Path

import numpy as np
import pytest

from eegbench.core.storage import Store
from eegbench.datasets.continuous import ContinuousDataset
from eegbench.features import cache
from tests.support import noise, prepared, write_fif, write_manifest, write_study


@pytest.fixture
def study():
    return write_manifest("m.csv", write_study(".", subjects=["a"]))


def first_windows(*words):
    return np.array(cache.CacheReader().windows(prepared(*words)[0].trials[0]))


def test_a_warm_cache_reads_no_samples_and_gives_views_of_a_mapping(study, monkeypatch):
    cold = first_windows(*study)
    monkeypatch.delattr(ContinuousDataset, "read")
    view = cache.CacheReader().windows(prepared(*study)[0].trials[0])
    np.testing.assert_array_equal(view, cold)
    assert not view.flags.owndata
    assert not view.flags.writeable


@pytest.mark.parametrize(
    "setting",
    [
        "features.kind=psd",
        "features.bands=[gamma,beta,alpha,theta,delta]",
        "features.window=2",
        "features.smoothing=lds",
        "preprocess.notch=50",
        "dataset.drop_channels=F3",
    ],
)
def test_each_setting_has_its_own_entry(study, setting):
    assert not np.array_equal(first_windows(*study), first_windows(*study, setting))


def test_a_changed_file_is_read_again_even_with_its_size_and_date_kept(study):
    before, status = first_windows(*study), Path("0_0_raw.fif").stat()
    os.utime(write_fif("0_0_raw.fif", noise(99)), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not np.array_equal(before, first_windows(*study))


@pytest.mark.parametrize("name", ["windows.npy", "index.json", "checksums.json"])
@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b[:-9] + b"1" * 5 + b[-4:]])
def test_a_damaged_entry_is_rebuilt(study, name, damage):
    before = first_windows(*study)
    file = Path(prepared(*study)[0].trials[0].entry) / name
    sound = file.read_bytes()
    file.write_bytes(damage(sound))
    np.testing.assert_array_equal(first_windows(*study), before)
    assert file.read_bytes() == sound


def test_an_interrupted_entry_does_not_exist(tmp_path):
    store = Store(tmp_path)
    with pytest.raises(KeyboardInterrupt), store.writing("key") as folder:
        (folder / "half").write_text("x")
        raise KeyboardInterrupt
    assert store.find("key") is None
    assert not list(tmp_path.rglob("half"))
