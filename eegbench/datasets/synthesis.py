"""Seeded EEG-like signals, for the demo and for simulated files."""

from collections.abc import Sequence

import numpy as np

from eegbench.datasets.base import BANDS
from eegbench.electrodes.montage import Channel

# Standard deviations of log amplitude. A trial's nuisance is of the order of the class effect, so a model
# that only recognises trials learns nothing, and no model can be perfect.
_SUBJECT = 0.20
_SESSION = 0.05
_TRIAL = 0.11
_OWN_RESPONSE = 0.085
_CLASS_EFFECT = 0.17
_SOURCES = [  # band, and the centre of the region in head coordinates (m)
    ("gamma", (-0.08, 0.0, 0.03)),
    ("alpha", (0.0, -0.08, 0.06)),
    ("beta", (0.08, 0.0, 0.03)),
    ("theta", (0.0, 0.08, 0.08)),
]


class Synthesiser:
    """A population in which each class raises one band in one region, and each subject responds in their own way."""

    def __init__(
        self,
        channels: Sequence[Channel],
        rate: float,
        seed: int,
        effect: float = 1.0,
        peripheral_effect: float = 1.0,
        shift: float = 1.0,
    ) -> None:
        self.eeg = np.array([channel.position for channel in channels if channel.modality == "eeg"])
        self.peripheral = [channel.modality for channel in channels if channel.modality != "eeg"]
        self.shift = shift
        self.rate = rate
        self.seed = seed
        self.effect = effect
        self.peripheral_effect = peripheral_effect
        distance = np.linalg.norm(self.eeg[:, None] - self.eeg[None], axis=-1)
        self.mixing = np.linalg.cholesky(0.8 * np.exp(-distance / 0.05) + 0.2 * np.eye(len(self.eeg)))

    def signal(self, subject: int, session: int, trial: int, label: int | None, samples: int) -> np.ndarray:
        """Return (channel, sample) in µV, EEG first. `label` None is rest, without a class effect."""
        from scipy import fft

        rng = self._rng(0, subject, session, trial, label is None)
        gain = (
            self.shift * _SUBJECT * self._pattern(1, subject)
            + _SESSION * self._pattern(2, subject, session)
            + _TRIAL * self._pattern(3, subject, session, trial)
        )
        if label is not None:
            band, centre = _SOURCES[label % len(_SOURCES)]
            region = np.exp(-((np.linalg.norm(self.eeg - centre, axis=1) / 0.07) ** 2))
            gain[:, list(BANDS).index(band)] += self.effect * _CLASS_EFFECT * region
            gain += self.effect * _OWN_RESPONSE * self._pattern(4, subject, label)

        length = fft.next_fast_len(samples, real=True)
        hertz = fft.rfftfreq(length, 1 / self.rate)
        background = np.maximum(hertz, 1.0) ** -0.5 * (1 + 1.5 * np.exp(-(((hertz - 10) / 1.5) ** 2)))
        band_of = np.digitize(hertz, [high for _, high in BANDS.values()][:-1])
        noise = self.mixing.astype(np.float32) @ rng.standard_normal((len(self.eeg), length), dtype=np.float32)
        shaping = np.exp(gain).astype(np.float32)[:, band_of] * background.astype(np.float32)
        eeg = 4 * np.sqrt(self.rate) * fft.irfft(fft.rfft(noise) * shaping, length)[:, :samples]

        arousal = self.peripheral_effect * (label or 0)
        offsets = self._rng(5, subject).standard_normal(len(self.peripheral))
        others = [
            self._peripheral(modality, 0.1 * offset, arousal, samples, rng)
            for modality, offset in zip(self.peripheral, offsets, strict=True)
        ]
        return np.vstack([eeg, *others], dtype=np.float64)

    def _peripheral(
        self, modality: str, offset: float, arousal: float, samples: int, rng: np.random.Generator
    ) -> np.ndarray:
        time = np.arange(samples) / self.rate
        noise = rng.standard_normal(samples)
        state = offset + 0.15 * arousal + 0.15 * rng.standard_normal()
        if modality == "emg":
            return 10 * np.exp(state) * noise
        if modality == "ecg":
            phase = (time * 1.1 * np.exp(0.3 * state) + rng.random()) % 1
            return 800 * np.exp(-(((phase - 0.5) / 0.02) ** 2)) + 10 * noise
        drift = np.cumsum(noise) / np.sqrt(self.rate)
        return 5 + state + 0.01 * drift if modality == "gsr" else 10 * drift + 5 * rng.standard_normal(samples)

    def _pattern(self, *key: int) -> np.ndarray:
        """Draw a spatially smooth (channel, band) pattern of unit variance."""
        return self.mixing @ self._rng(*key).standard_normal((len(self.eeg), len(BANDS)))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *key])
