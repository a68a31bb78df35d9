"""Whether a prepared data set can be used, and what has been lost or mended in it."""

from collections.abc import Mapping

from eegbench.core.errors import Findings
from eegbench.core.text import counted, listing
from eegbench.datasets.base import Dataset
from eegbench.features.prepared import PreparedData
from eegbench.features.recipe import Input
from eegbench.features.rejected import check_amplitudes, check_losses
from eegbench.features.repairs import described_hum, harmful_hum

_WITHOUT_BANDS = ("gsr", "resp", "ppg", "temperature")


def check_usable(data: PreparedData, dataset: Dataset, wanted: Input, findings: Findings) -> None:
    """Report faulty channels, trials too short for the model, and data with nothing to classify."""
    _refuse_slow_bands(data, findings)
    for faults, state in ((data.broken, "NaN or infinite values in"), (data.flat, "a flat signal in")):
        tolerated = faults is data.flat and data.recipe.mend_flat
        for recording, channels in faults.items():
            where = _where(channels)
            names = ",".join([*dataset.drop_channels, *channels])
            way_out = f'Leave the recording out, or the channels with "dataset.drop_channels=[{names}]"'
            way_out += "." if data.supplied else ", or interpolate them with quality.interpolate=true."
            if faults is data.flat:
                way_out += " dataset.allow_flat=true does so for flat ones only."
            if tolerated:
                findings.warnings.append(f"{recording}: {state} {where}.")
            else:
                findings.problems.append(f"{recording}: {state} {where}.\n{way_out}")
    for recording, channels in data.mended.items():
        findings.notes.append(f"{recording}: a flat signal or a bad channel is interpolated in {_where(channels)}.")
    check_losses(data.trials, wanted, findings)
    check_amplitudes(data.measures, findings)
    if data.recipe.preprocess.notch and (missed := harmful_hum(data.measures, data.recipe, data.layout.rate)):
        findings.warnings.append(f"preprocess.notch misses strong mains hum: {described_hum(missed)}.")
    for trial in data.trials:
        if trial.windows < wanted.windows:
            findings.problems.append(
                f"{trial.recording}: {trial} has {counted(trial.windows, 'window')} of {data.window_seconds:g} s, "
                f"and the model reads {wanted.windows} at once.\n"
                f"Leave it out, or lower {'model.seconds' if wanted.seconds else 'model.windows or features.window'}."
            )
    answers = {trial.answer for trial in data.trials}
    if len(answers) < 2 and not findings.problems:
        findings.problems.append(f"every trial has the label {answers.pop()}, so there is nothing to tell apart.")
    present = {row.modality for row in data.layout.rows}
    absent = [modality for modality in wanted.modalities or () if modality not in present]
    if absent and "misc" not in present:  # a table's features need not be of any channel
        findings.notes.append(f"The data has no {listing(absent)} channels.")


def _refuse_slow_bands(data: PreparedData, findings: Findings) -> None:
    slow = [row for row in data.layout.rows if row.modality in _WITHOUT_BANDS]
    if not slow or data.recipe.kind == "signal" or data.supplied:
        return
    others = dict.fromkeys(row.modality for row in data.layout.rows if row not in slow) or ["eeg"]
    findings.problems.append(
        f"this model would read band powers of {listing(row.name for row in slow)}. Such slow signals tell by their "
        "level and their rate, which band powers lose, and eegbench has no features that suit them.\n"
        f'Leave them out with "++model.modalities=[{",".join(others)}]", use a model that reads signals, such as '
        "vbhgnn, or give features of your own with dataset=features."
    )


def _where(channels: Mapping[str, int]) -> str:
    return listing((f"{name} ({counted(count, 'trial')})" for name, count in channels.items()), 8)
