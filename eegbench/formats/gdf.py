"""GDF, through MNE. It knows few spellings of units, and crops the events that pass the end."""

from pathlib import Path

import numpy as np

from eegbench.formats import units
from eegbench.formats.mne_files import mne_reading, raw_source
from eegbench.formats.source import Source

_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 512: ""}


def open_gdf(path: Path) -> Source:
    import mne

    with mne_reading():
        raw = mne.io.read_raw_gdf(path)
        kinds = raw.get_channel_types()
        if len(set(raw._raw_extras[0]["n_samps"])) > 1:  # MNE gets the slower channels right only all at once
            raw = mne.io.read_raw_gdf(path, stim_channel=None, preload=True)
        stated = _stated_units(path)
    layout = raw._raw_extras[0]

    def load(indices: list[int], start: int, stop: int) -> np.ndarray:
        with mne_reading():
            return np.asarray(raw.get_data(indices, start, stop) / layout["units"][indices, None])

    source = raw_source(path, raw)
    source.load = load
    source.traces = units.with_units(raw.ch_names, kinds, [stated[place] for place in layout["sel"]])
    source.usual_microvolts = 1e6
    if layout["events"]:
        _, places, codes, _, lengths = layout["events"]
        rate = raw.info["sfreq"]
        events = zip(places, lengths, codes, strict=True)
        source.annotations = [(float(at / rate), float(length / rate), str(code)) for at, length, code in events]
    return source


def _stated_units(path: Path) -> list[str]:
    with path.open("rb") as file:
        head = file.read(256)
        count = int.from_bytes(head[252:254], "little")
        fields = file.read(256 * count)
    has_codes = float(head[4:8]) >= 1.9
    cells = np.frombuffer(fields, "S6" if has_codes else "S8", count, 96 * count).tolist()
    codes = np.frombuffer(fields, "<u2", count, 102 * count).tolist() if has_codes else [0] * count
    texts = [cell.decode("latin1").strip() for cell in cells]
    return [_UNITS.get(code, "other") if code else text for code, text in zip(codes, texts, strict=True)]
