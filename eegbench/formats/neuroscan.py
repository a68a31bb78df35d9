"""Neuroscan's CNT, whose header does not say whether a sample has 16 or 32 bits."""

import struct
from pathlib import Path

import numpy as np

from eegbench.core.errors import Findings, UserError
from eegbench.formats.mne_files import mne_reading, raw_source
from eegbench.formats.source import FileHints, Source

_SETUP_BYTES = 900
_CHANNEL_BYTES = 75
_EXAMINED_BYTES = 2**22
# At most, and at least, as a share of the steps between words.
_LEAPS_OF_32_BITS = 0.2
_LEAPS_OF_16_BITS = 0.4


def open_cnt(path: Path, hints: FileHints, findings: Findings) -> Source:
    import mne

    with mne_reading() as cropped:
        with path.open("rb") as file:
            head = file.read(_SETUP_BYTES)
        if head.startswith((b"RIFF", b"RF64")):  # ANT Neuro uses the same suffix
            raw = mne.io.read_raw_ant(path)
        else:
            bits, recount = _width(path, head, hints.sample_bits, findings)
            raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=recount)
    findings.warnings += [f"MNE: {text}" for text in cropped]
    return raw_source(path, raw)


def _width(path: Path, head: bytes, told: int | None, findings: Findings) -> tuple[int, bool]:
    """Return the bits of a sample, and whether the header's count of samples must be replaced."""
    (channels,), (samples,), (end,), (block,) = (
        struct.unpack_from(form, head, offset) for form, offset in (("<H", 370), ("<i", 864), ("<i", 886), ("<i", 894))
    )
    start = _SETUP_BYTES + _CHANNEL_BYTES * channels
    size = path.stat().st_size
    large = size >= 2e9  # the header's offsets have then overflowed
    if not channels or not (large or start < end <= size):
        raise UserError("it is cut short, or no Neuroscan file: its header does not fit its size. Copy it again.")
    stored = (size if large else end) - start
    counted = [bits for bits in (16, 32) if samples * channels * bits // 8 == stored]
    if counted and not told:
        return counted[0], False

    # Two 16-bit samples read as one of 32 bits leap whenever the second changes; true samples hardly ever do.
    middle = start + max(0, stored - _EXAMINED_BYTES) // 2 // (4 * channels) * 4 * channels
    words = np.fromfile(path, "<i4", min(stored, _EXAMINED_BYTES) // 4, offset=middle).astype(np.int64)
    lag = 1 if block > 1 else channels
    steps = np.abs(words[lag:] - words[:-lag])
    leaps = np.mean(steps[steps > 0] >= 2**15) if steps.any() else np.nan
    if not told and not (leaps <= _LEAPS_OF_32_BITS or leaps >= _LEAPS_OF_16_BITS):
        raise UserError("it does not show whether its samples have 16 or 32 bits. Set dataset.sample_bits to one.")
    bits = told or (16 if leaps >= _LEAPS_OF_16_BITS else 32)
    if not told:
        findings.notes.append(f"its header does not tell the width of a sample; by their values, it is {bits} bits.")
    return bits, not large and not 0 <= stored * 8 / (bits * channels) - samples < 0.01 * samples
