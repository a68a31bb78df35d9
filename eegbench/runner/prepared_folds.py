"""The data and its audited folds: the part of a plan that all models with the same input share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from eegbench.audits import mix_windows
from eegbench.audits.copies import merely_look_alike, without_twins
from eegbench.audits.design import Design
from eegbench.audits.overlaps import audit_folds, refuse_copies
from eegbench.audits.shared_signal import SharedSignal
from eegbench.core.errors import Findings, UserError
from eegbench.core.storage import Store, require_writable
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.datasets.sessions import require_order
from eegbench.features.prepared import PreparedData, prepare
from eegbench.features.recipe import FeatureSettings, Input
from eegbench.features.usability import check_usable
from eegbench.report.design import design_findings
from eegbench.runner.dealing import dealt
from eegbench.runner.pretraining import origin_of, with_its_electrodes
from eegbench.runner.reading import Reader
from eegbench.runner.settings import Settings
from eegbench.splits import Fold, Trials, by_subject
from eegbench.splits.together import Together
from eegbench.tasks.base import Relabelling
from eegbench.tasks.class_scores import positive_class

_NOT_OF_THE_DATA = ("model", "augmentation", "adaptation", "trainer", "steps", "candidates", "pictures", "run_name")


@dataclass(frozen=True)
class PreparedFolds:
    data: PreparedData
    findings: Findings
    all_folds: list[Fold] = field(default_factory=list)
    folds: list[Fold] = field(default_factory=list)  # those that the setting `folds` chooses; none after a refusal
    left_out: int = 0  # folds that would train on one class
    design: Design | None = None

    @classmethod
    def of(cls, settings: Settings, terminal: Terminal) -> "PreparedFolds":
        """Raise the problems of the data. Those of the split wait in `findings`: the model may be their cause."""
        findings = Findings()
        data = prepare_data(settings, terminal, findings)
        readable = not findings.problems
        check_usable(data, settings.dataset, settings.input, findings)
        with findings.collecting():
            positive_class(data.layout.classes, settings.general.positive_class)
        if not readable:  # with trials missing, the split's complaints would mislead
            findings.raise_problems()

        prepared = cls(data, findings)
        with findings.collecting():
            prepared = designed_folds(settings, data, findings)
        if prepared.folds:
            findings.raise_problems()
        elif data.unlabelled:  # a refusal shows no warnings, and this one may be its cause
            findings.problems[-1] += (
                f"\nNote that {counted(data.unlabelled, 'trial')} got no label, and cannot be used."
            )
        return prepared

    @staticmethod
    def key(settings: Settings) -> str:
        """Settings with the same key have the same prepared folds."""
        of_the_data = {key: value for key, value in settings.config.items() if key not in _NOT_OF_THE_DATA}
        return repr([settings.input, of_the_data])


def prepare_data(
    settings: Settings,
    terminal: Terminal,
    findings: Findings,
    wanted: Input | None = None,
    features: FeatureSettings | None = None,
) -> PreparedData:
    """Read the data set into the cache, as the model's input or else as `wanted` and `features` say."""
    cache = settings.output_dir / "cache" / "data"
    require_writable(settings.output_dir, "output_dir")
    require_writable(cache, "output_dir")
    sources = list(settings.sources)
    if origin := origin_of(settings):
        sources[0] = with_its_electrodes(sources[0], origin)
    data = prepare(
        sources,
        features=features or settings.general.features,
        preprocess=settings.general.preprocess,
        wanted=wanted or settings.input,
        store=Store(cache),
        findings=findings,
        quality=settings.general.quality,
        automatic=settings.automatic_repairs,
        mapper=Reader(settings.general.jobs, terminal),
        align=settings.general.normalize == "align" and wanted is None,
    )
    data.layout = replace(data.layout, task=settings.task.name)
    trials = []
    for source in sources:
        own = source.own(data.trials)
        trials += without_twins(own, findings) if source.dataset.has_twins else own
    data.trials = trials
    return data


def designed_folds(settings: Settings, data: PreparedData, findings: Findings) -> PreparedFolds:
    """Split the data, choose among the folds, and work out what the study's design gives away under those."""
    general = settings.general
    if not settings.split.tests:
        _refuse_what_needs_a_test(settings)
    shared = SharedSignal.of(data.trials, allow_alike=general.quality.allow_alike)
    _require_no_copies(data, shared)
    together = Together(data.trials, shared.groups)
    all_folds, left_out = dealt(settings, data.trials, together, findings)
    folds = all_folds
    if general.folds is not None:
        require_folds(general.folds, all_folds)
        folds = [all_folds[number] for number in sorted(set(general.folds))]
    audit_folds(data.trials, folds, shared, findings)
    _require_samples(data, folds, settings.input, findings)

    if not settings.split.tests:
        return PreparedFolds(data, findings, all_folds, folds)

    if any(fold.calibration or fold.target for fold in folds):
        tested = settings.sources[-1]
        own = tested.own(data.trials)
        with tested.speaking(findings):
            require_order(own, tested.dataset.session_order, "this split takes a subject's first trials")
    speakers = together.speakers
    if general.audit.shuffle_labels:  # after the split, so that a control tests the same trials as its model
        relabel = together.relabelling(_false_targets(settings, speakers, all_folds))
        speakers = tuple(map(relabel, speakers))
        folds = [fold.mapped(relabel) for fold in folds]
    design = Design.of(speakers, [together.of_speakers(fold) for fold in folds], data.window_seconds, settings.task)
    if not general.audit.shuffle_labels:
        findings.add(design_findings(design))
    if general.audit.mix_windows:
        folds = [mix_windows(fold) for fold in folds]
    return PreparedFolds(data, findings, all_folds, folds, left_out, design)


def _false_targets(settings: Settings, trials: Trials, folds: Sequence[Fold]) -> Relabelling:
    rng = np.random.default_rng(settings.general.seed)
    if settings.general.audit.shuffle_labels != "stimulus":
        return settings.task.false_labels(trials, rng, folds)
    if not all(trial.stimulus for trial in trials) or len({trial.stimulus for trial in trials}) < 2:
        raise UserError(
            "audit.shuffle_labels=stimulus needs the stimulus of every trial, and at least two stimuli.\n"
            "Give the manifest a column stimulus, or set audit.shuffle_labels=true."
        )
    return settings.task.false_stimuli(trials, rng, folds)


def _require_no_copies(data: PreparedData, shared: SharedSignal) -> None:
    copied = Findings()
    refuse_copies(data.trials, shared, copied)
    if copied.problems and data.supplied and merely_look_alike(data.trials):
        copied.problems[-1] += (
            "\nIn features that were computed elsewhere, people who watch one clip can merely look alike. If you are "
            "sure that these are no copies, set quality.allow_alike=true."
        )
    copied.raise_problems()


def _refuse_what_needs_a_test(settings: Settings) -> None:
    given = [f"audit.{name}" for name, value in asdict(settings.general.audit).items() if value]
    if settings.general.study:
        given.append(f"experiment={settings.general.study}")
    if settings.calibration.calibration_trials:
        given.append("split.calibration_trials")
    if given:
        raise UserError(
            f"split={settings.name('split')} tests nothing, so {listing(given)} cannot apply. Use split=loso."
        )


def require_folds(wanted: Sequence[int], folds: Sequence[Fold]) -> None:
    if unknown := [number for number in wanted if number >= len(folds)]:
        raise UserError(f"folds: there is no fold {listing(unknown)}. This split has folds 0 to {len(folds) - 1}.")


def _require_samples(data: PreparedData, folds: list[Fold], wanted: Input, findings: Findings) -> None:
    """Refuse a subject, or a side of a fold, of which the quality checks have left nothing."""
    empty = {trial.key for trial in data.trials if trial.gaps and not len(trial.starts(wanted.windows, wanted.stride))}
    if not empty:
        return
    way_out = "Leave the subject out with dataset.subjects, or relax the quality settings."
    gone = [trials[0].subject for trials in by_subject(data.trials) if all(trial.key in empty for trial in trials)]
    if gone:
        findings.problems += [f"subject {subject} has no whole sample left.\n{way_out}" for subject in gone]
        return
    for fold in folds:
        for side, trials in {**fold.roles, "train": fold.train, "target": fold.target}.items():
            if trials and all(trial.key in empty for trial in trials):
                findings.problems.append(f"{fold}: its {side} trials have no whole sample left.\n{way_out}")
