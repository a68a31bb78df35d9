"""Import paths and names of earlier releases, which lead to where their code is now.

The living code keeps no alias for them. What has no successor is in `legacy.py`.
"""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any

# Modules that are gone, with those that have their names now.
MOVED = {
    "comparison.checklist": ("comparison.checks", "report.checks"),
    "comparison.exports": ("report.exports", "legacy"),
    "comparison.groups": ("report.comparison",),
    "comparison.methods": ("report.methods", "report.commands"),
    "comparison.paper_grid": ("report.paper_grid",),
    "comparison.recommendation": ("legacy",),
    "comparison.report": ("report.page",),
    "comparison.sweep_summary": ("report.sweep_summary",),
    "comparison.tables": ("report.tables", "report.showing"),
    "comparison.verdicts": ("legacy",),
    "datasets.manifest": ("formats.manifest",),
    "datasets.matfile": ("formats.matfile",),
    "datasets.safe_pickle": ("formats.safe_pickle",),
    "datasets.signal_files": ("formats.signal_files", "formats.mne_files", "formats.resampling"),
    "datasets.tables": ("formats.tables",),
    "datasets.text_layout": ("formats.text_layout",),
    "datasets.text_signals": ("formats.text_signals",),
    "datasets.montage": ("electrodes.montage",),
    "datasets.pairs": ("electrodes.pairs",),
    "models.attention": ("models.mvgt",),
    "models.regions": ("electrodes.regions",),
    "results.comparison": ("report.comparison",),
    "results.comparison_tables": ("report.tables", "report.showing"),
    "results.exports": ("report.exports", "legacy"),
    "results.model_pictures": ("pictures.models",),
    "results.pictures": ("pictures.canvas", "pictures.scores"),
    "results.scalp": ("pictures.scalp",),
    "results.server": ("tracking.server",),
    "results.statistics": ("comparison.statistics", "legacy"),
    "results.summary": ("report.run_summary",),
    "results.sweep_summary": ("report.sweep_summary",),
    "results.terminal": ("terminal",),
    "results.tracking": ("tracking.tracker",),
    "runner.checked": ("runner.model_checks",),
    "runner.new_recordings": ("prediction.new_recordings",),
    "runner.prediction": ("prediction.predicting", "legacy"),
    "simulation.layouts": ("simulation.population", "simulation.seed_family", "simulation.rated"),
    "steps": ("budget",),
    "studies.answer": ("report.study_answers",),
    "studies.entrants": ("studies.benchmark_jobs",),
    "studies.follow_ups": ("studies.checklist_jobs",),
    "training.attempts": ("training.candidates",),
    "training.epochs": ("training.epoch_choice", "training.testing"),
    "training.protocol": ("training.settings",),
    "training.roles": ("training.fold_samples", "legacy"),
}

# Names that have changed, or that have left a module which is still there.
RENAMED = {
    "audits.artefacts": {"beside_the_eyes": "electrodes.eyes.beside_the_eyes"},
    "cli.main": {"HELP": "cli.help.HELP"},
    "comparison.checklist": {"Checklist": "legacy.Checklist"},
    "comparison.conditions": {"difference": "report.verdicts.other_conditions", "knowledge": "legacy.knowledge"},
    "comparison.learning": {name: f"legacy.{name}" for name in ("lengths", "training_of", "untrained")},
    "comparison.methods": {"data": "report.data_description.describe_data", "paragraph": "report.methods.paragraphs"},
    "comparison.report": {"page": "report.page.render"},
    "comparison.rows": {"Field": "legacy.Field"},
    "comparison.statistics": {
        "p_text": "report.words.p_text",
        "pairwise": "legacy.pairwise",
        "span": "report.words.span",
        "subjects_needed": "legacy.subjects_needed",
    },
    "comparison.tables": {"show_answer": "report.showing.show_scores"},
    "datasets.base": {
        "MAX_VALUES": "formats.limits.MAX_VALUES",
        "Tie": "datasets.labels.ratings.Tie",
        "rating_class": "legacy.rating_class",
        "require_plausible_size": "formats.limits.require_plausible_size",
    },
    "datasets.gated": {"one_copy": "datasets.downloads.one_copy"},
    "datasets.labels.joining": {
        "Line": "datasets.labels.entries.Line",
        "STIMULUS": "legacy.STIMULUS",
        "SUBJECT": "legacy.SUBJECT",
        "read_lines": "datasets.labels.table.read_labels",
    },
    "datasets.recordings": {"ContinuousDataset": "datasets.continuous.ContinuousDataset"},
    "features.cache": {"cached": "legacy.cached"},
    "formats.manifest": {
        "session_numbers": "formats.vocabulary.session_numbers",
        "whole_number": "formats.tables.whole_number",
    },
    "prediction.folds": {"Person": "prediction.person.Person"},
    "prediction.predicting": {"predict_file": "legacy.predict_file"},
    "results.naming": {"CIRCUMSTANCES": "results.naming.WITHOUT_EFFECT"},
    "results.scores": {"merit": "legacy.merit"},
    "results.summary": {"without_eeg": "report.design.without_eeg"},
    "runner.checked": {"Checked": "runner.model_checks.CheckedModel", "Memory": "runner.model_checks.CheckCache"},
    "runner.plan": {
        "Groundwork": "runner.prepared_folds.PreparedFolds",
        "designed_folds": "runner.prepared_folds.designed_folds",
        "make_folds": "legacy.make_folds",
        "prepare_data": "runner.prepared_folds.prepare_data",
    },
    "runner.workers": {"WORKER_BYTES": "runner.resources.WORKER_BYTES", "count_jobs": "runner.resources.count_jobs"},
    "steps": {
        "HEAT": "budget.ROUNDS_BEFORE_DROPPING",
        "RISE": "budget.LEAST_RISE",
        "ROUNDS": "budget.MOST_ROUNDS",
        "SMOOTHED": "budget.AVERAGED_ROUNDS",
        "noise": "legacy.noise",
        "rounds": "legacy.rounds",
    },
    "studies.benchmark": {"Contest": "studies.benchmark_jobs.BenchmarkSettings"},
    "studies.entrants": {
        "Contest": "studies.benchmark_jobs.BenchmarkSettings",
        "Entrants": "studies.benchmark_jobs.BenchmarkJobs",
    },
    "studies.follow_ups": {"follow_ups": "studies.checklist_jobs.checklist_jobs"},
    "tracking.tracker": {name: f"tracking.store.{name}" for name in ("EXPERIMENT", "database_file")},
    "training.attempts": {
        "Attempt": "training.candidates.Training",
        "Attempts": "training.candidates.FoldTrainer",
        "of_the_refit": "training.candidates.named_for_the_refit",
    },
    "training.checkpoints": {"Workplace": "training.checkpoints.Checkpointing"},
    "training.epochs": {"Epochs": "training.epoch_choice.EpochChoice", "SteadyEpochs": "legacy.SteadyEpochs"},
    "training.fold": {"Protocol": "training.settings.TrainingSettings"},
    "training.protocol": {"Protocol": "training.settings.TrainingSettings"},
    "training.roles": {"Roles": "training.fold_samples.FoldSamples"},
    "training.samples": {"sample_starts": "features.extraction.sample_starts"},
    "training.trainer": {
        "Epochs": "training.epoch_choice.EpochChoice",
        "probabilities": "training.testing.probabilities",
    },
}

# Attributes of classes that have another name now, by module: (class, old name, new name).
RENAMED_ATTRIBUTES = {
    "runner.plan": [("Plan", "model", "checked_model")],
    "training.settings": [("TrainingSettings", "roles", "samples")],
}

# Attributes that have left a class, by module: (class, the class of `legacy.py` that has them, their names).
REMOVED_ATTRIBUTES = {
    "audits.design": [("Design", "DesignInWords", ("finding", "lengths", "remedy", "report"))],
}


def _import(module: str) -> ModuleType:
    return importlib.import_module(f"eegbench.{module}")


def _renamed(module: str, name: str) -> Any:
    if name not in RENAMED.get(module, ()):
        raise AttributeError(f"module 'eegbench.{module}' has no attribute {name!r}")
    home, _, new_name = RENAMED[module][name].rpartition(".")
    return getattr(_import(home), new_name)


class _Signpost(ModuleType):
    """A module whose names are read from, and written to, the modules that it became."""

    def _homes(self, name: str) -> list[ModuleType]:
        if name.startswith("__"):
            return []
        homes = map(_import, MOVED[self.__name__.removeprefix("eegbench.")])
        return [home for home in homes if hasattr(home, name)]

    def __getattr__(self, name: str) -> Any:
        homes = self._homes(name)
        return getattr(homes[0], name) if homes else _renamed(self.__name__.removeprefix("eegbench."), name)

    def __setattr__(self, name: str, value: Any) -> None:
        for module in self._homes(name) or [self]:
            vars(module)[name] = value


class _FromLegacy:
    """A method or property of a class in `legacy.py`, which is imported only when that is used."""

    def __init__(self, keeper: str, name: str) -> None:
        self.keeper = keeper
        self.name = name

    def __get__(self, instance: object, owner: type) -> Any:
        return vars(getattr(_import("legacy"), self.keeper))[self.name].__get__(instance, owner)


class _LoaderWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        path = module.__name__.removeprefix("eegbench.")
        vars(module)["__getattr__"] = partial(_renamed, path)
        for owner, old, new in RENAMED_ATTRIBUTES.get(path, ()):
            setattr(getattr(module, owner), old, property(attrgetter(new)))
        for owner, keeper, names in REMOVED_ATTRIBUTES.get(path, ()):
            for name in names:
                setattr(getattr(module, owner), name, _FromLegacy(keeper, name))


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "eegbench":
            return None
        if module in MOVED:
            loader: Any = self
            return ModuleSpec(name, loader)
        if module in RENAMED or module in RENAMED_ATTRIBUTES or module in REMOVED_ATTRIBUTES:
            spec = PathFinder.find_spec(name, path)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LoaderWithOldNames(name, spec.loader.path)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Signpost(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


def install() -> None:
    sys.meta_path.insert(0, _Finder())
