"""The lines with which a run and `inspect` describe the data."""

from collections import Counter

from eegbench.features.prepared import PreparedData
from eegbench.results.naming import marked
from eegbench.runner.settings import Settings
from eegbench.text import counted, listing


def describe_data(settings: Settings, data: PreparedData) -> dict[str, str]:
    """Return lines for the terminal on the data and on what the model will see."""
    sessions = len({(trial.subject, trial.session) for trial in data.trials})
    counts, recipe = Counter(trial.label for trial in data.trials), data.recipe
    modalities = Counter(channel.modality.upper() for channel in data.channels)
    rate = f" at {data.source_rate:g} Hz" if data.source_rate else ""
    unused = f"; not used: {listing(data.unused_channels, 8)}" if data.unused_channels else ""
    if recipe.kind == "signal":
        windows = f"{recipe.window:g} s of signal at {data.layout.rate:g} Hz"
    else:
        windows = (
            f"{recipe.kind.upper()} {'as supplied' if data.supplied else 'from signals'}, in {listing(recipe.bands)}; "
            f"{settings.name('model')} reads {counted(data.layout.windows, 'window')} of {recipe.window:g} s "
            f"at a time; smoothing {recipe.smoothing}"
        )
    return {
        "data": f"{marked(settings.name('dataset'), data.simulated)}: "
        f"{counted(len(data.subjects), 'subject')}, {counted(sessions, 'session')}, "
        f"{counted(len(data.trials), 'trial')}",
        "classes": listing(f"{name} ({counts[name]})" for name in data.layout.classes),
        "channels": listing(f"{count} {name}" for name, count in modalities.items()) + rate + unused,
        "input": windows,
    }
