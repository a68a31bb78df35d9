"""The embedded data set: simulated signals, which pass through the same code as real ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from eegbench.core.errors import Findings
from eegbench.core.text import words
from eegbench.datasets.base import Dataset, Recording, Request, Trial
from eegbench.datasets.synthesis import Synthesiser
from eegbench.electrodes.montage import identify

CHANNELS = words("FP1 FP2 F7 F3 FZ F4 F8 T7 C3 CZ C4 T8 P7 P3 PZ P4 P8 O1 O2 EOG EMG ECG GSR")
RATE = 128.0


@dataclass(kw_only=True)
class Demo(Dataset):
    n_subjects: PositiveInt
    n_sessions: PositiveInt
    n_trials: PositiveInt
    seconds: PositiveFloat
    effect: NonNegativeFloat
    peripheral_effect: NonNegativeFloat
    seed: NonNegativeInt
    shift: NonNegativeFloat = 1.0

    classes: ClassVar[tuple[str, ...]] = ("negative", "neutral", "positive")

    def reading_settings(self) -> dict[str, Any]:
        """These identify the data, and stored runs without a `shift` have the same data as those with the usual one."""
        return {key: value for key, value in super().reading_settings().items() if (key, value) != ("shift", 1)}

    def find(self, request: Request, findings: Findings) -> list[Recording]:
        everyone = product(map(str, range(1, self.n_subjects + 1)), range(1, self.n_sessions + 1))
        return [
            Recording(f"demo subject {subject}, session {session}", (), CHANNELS, (subject, session), simulated=True)
            for subject, session in sorted(self.choose(everyone))
        ]

    def read(self, recording: Recording, findings: Findings) -> Iterator[Trial]:
        subject, session = recording.contents
        channels = identify(CHANNELS)
        source = Synthesiser(channels, RATE, self.seed, self.effect, self.peripheral_effect, self.shift)
        for index in range(self.n_trials):
            label = (index + index // 3) % 3  # each run of three trials has every class, in a changing order
            signal = source.signal(int(subject), session, index + 1, label, max(2, round(self.seconds * RATE)))
            noise = np.random.default_rng([self.seed, int(subject), session, index]).uniform(-1, 1)
            trial = Trial(subject, session, index + 1, channels, signal, RATE, self.classes[label], position=index + 1)
            trial.ratings = {"valence": round(2.5 * (label + 1) + noise, 1)}
            yield trial
