"""Optional filters and re-referencing, through MNE. Each trial is filtered alone, so none leaks into another."""

from collections.abc import Sequence

import numpy as np

from eegbench.core.errors import UserError, suggestion
from eegbench.electrodes.montage import Channel, is_named
from eegbench.features.recipe import Preprocessing


def preprocess(signal: np.ndarray, channels: Sequence[Channel], rate: float, settings: Preprocessing) -> np.ndarray:
    """Return (channel, sample) with the EEG channels notched, band-passed and re-referenced, in that order."""
    eeg = [index for index, channel in enumerate(channels) if channel.modality == "eeg"]
    if not settings.filters or not eeg:
        return signal
    import mne

    names = [channels[index].name for index in eeg]
    for key, frequencies in (("bandpass", settings.bandpass or ()), ("notch", [f + 1 for f in settings.notch])):
        if any(frequency and frequency >= rate / 2 for frequency in frequencies):
            raise UserError(
                f"preprocess.{key} must stay below {rate / 2:g} Hz, the Nyquist frequency of the data."
                + (" Some models bring one of their own: set another, or null." if key == "bandpass" else "")
            )
    with mne.use_log_level("warning"):
        raw = mne.io.RawArray(signal[eeg].astype(np.float64), mne.create_info(names, rate, "eeg"))
        for frequency in settings.notch:
            raw.notch_filter(frequency, method="iir")
        if settings.bandpass and any(settings.bandpass):
            raw.filter(*settings.bandpass, method="iir")
        if settings.reference:
            raw.set_eeg_reference(_reference(settings.reference, names))
    result = signal.astype(np.float64)
    result[eeg] = raw.get_data()
    return result


def _reference(wanted: Sequence[str], names: list[str]) -> str | list[str]:
    if list(wanted) == ["average"]:
        return "average"
    for name in wanted:
        if not is_named(name, names):
            raise UserError(
                f"preprocess.reference: {name} is no EEG channel that the run keeps. "
                f"{suggestion(name, ['average', *names])}"
            )
    return [name for name in names if is_named(name, wanted)]
