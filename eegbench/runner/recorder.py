"""Recording a run as its folds finish: in its folder, and in MLflow."""

import re
import shutil
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from eegbench.core.errors import Findings
from eegbench.core.storage import Store, digest, file_digest
from eegbench.core.terminal import Terminal
from eegbench.core.text import counted, listing
from eegbench.features.rejected import losses
from eegbench.models.optimisation import OF_TRAINING_IN_STEPS
from eegbench.report.run_summary import show_summary
from eegbench.runner.own_code import code_of
from eegbench.runner.plan import Plan
from eegbench.runs import naming
from eegbench.runs.integrity import FileRecord
from eegbench.runs.kept_folds import LIGHTNING
from eegbench.runs.record import RESULT, Scores, Status, Summary, role_of
from eegbench.runs.run import Run
from eegbench.runs.stored import StoredSettings
from eegbench.runs.tracking.packaging import MODEL, ModelCode
from eegbench.runs.tracking.tracker import AlreadyLogged, Tracker
from eegbench.runs.writer import CODE, LOG, PICTURES, RunWriter, recorded_files, written_files
from eegbench.splits import Fold
from eegbench.tasks.scores import SCORES
from eegbench.training.fold_result import saved_files

_MLFLOW_STATUS = {"complete": "FINISHED", "partial": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_OF_PRESENTING = ("title", "run_name", "experiment", "ablation", "positive_class", "pictures")


@dataclass(frozen=True)
class SweepJob:
    """A run's place in a sweep or a study."""

    sweep: str  # the MLflow run of that
    varied: str = ""  # what sets this job apart


def _is_of_the_data(word: str) -> bool:
    return naming.key_of(word).startswith(("dataset.", "test_dataset.", "folds"))


class Recorder:
    def __init__(self, plan: Plan, folder: Path, terminal: Terminal, job: SweepJob | None) -> None:
        self.plan = plan
        self.folder = folder
        self.terminal = terminal
        self.sweep = job.sweep if job else None
        self.varied = job.varied if job else ""
        self._failed: dict[str, list[Fold]] = defaultdict(list)  # by the error
        self.reused = 0
        self._entries: list[Path] = []  # of the store

    @property
    def failures(self) -> list[str]:
        """Each error once, with its folds."""
        return [f"{listing(folds, 4)} failed: {error}" for error, folds in self._failed.items()]

    def warn(self, text: str) -> None:
        self.plan.findings.warnings.append(text)
        self.terminal.warn(text)

    def note(self, text: str) -> None:
        self.plan.findings.notes.append(text)
        self.terminal.findings(Findings(notes=[text]))

    def start(self, tracker: Tracker, stored: Sequence[Path]) -> None:
        """Begin the folder and the MLflow run. `stored` has the store's entries if no fold is left to train."""
        plan = self.plan
        self.description = plan.data_description()
        self.writer = RunWriter(self.folder, plan.config, self.description, plan.folds)
        self.writer.write_losses(losses(plan.data.trials))
        self.writer.write_design(plan.data.trials, plan.design)
        for name, text in plan.own_code.items():
            self.writer.write_file(f"{CODE}/{name}", text)
        logged = stored and tracker.take_over(self._content(stored), self.folder, self.sweep)
        self.tracker = AlreadyLogged(logged) if logged else tracker
        self.run_id = self.tracker.start(self._name(), self._params(), self._tags(), self.sweep)
        self._log_data()

    def _content(self, entries: Sequence[Path]) -> str:
        """Hash these very trainings, and how they are presented."""
        trainings = sorted(file_digest(saved_files(entry)[0]) for entry in entries)
        return digest(self._key(), trainings, [self.plan.config[key] for key in _OF_PRESENTING])

    def _params(self) -> dict[str, str]:
        params = {key: value for key, value in naming.flat(self.plan.config).items() if not key.endswith("._target_")}
        if not self.plan.checked_model.at_once:
            return params
        idle = {f"model.{name}" for name in OF_TRAINING_IN_STEPS}
        return {key: value for key, value in params.items() if key not in idle and not key.startswith("trainer.")}

    def _name(self) -> str:
        """MLflow's list cuts a long name off, so what tells it from its neighbours comes first."""
        settings = self.plan.settings
        given = settings.general.run_name
        if not given and not self.varied:
            name = self.plan.name
        else:
            usual = [] if given else [settings.name("model"), settings.title, settings.name("split")]
            rest = [word for word in usual if word not in re.split("[ _=]", self.varied)]
            rest += [word for word in self.plan.changes if _is_of_the_data(word) and word not in self.varied.split()]
            name = self.plan.marked(" ".join(filter(None, [given, self.varied, *rest])))
        return name if self._role() == RESULT else f"({self._role()}) {name}"

    def _role(self) -> str:
        audit = self.plan.settings.general.audit
        return role_of(is_control=bool(audit.shuffle_labels), is_probe=audit.probe is not None)

    def _tags(self) -> dict[str, str]:
        marks = self.plan.marks
        tags = {name: str(is_raised).lower() for name, is_raised in asdict(marks).items()}
        tags["level"] = "run"
        tags["role"] = self._role()
        tags["key"] = self._key()
        tags["data"] = f"{self.plan.settings.title}, {counted(len(self.plan.data.subjects), 'subject')}"
        tags["folder"] = str(self.folder.absolute())
        tags["marks"] = ", ".join([*marks.raised(), "incomplete"])
        if self.sweep:
            tags["sweep"] = self.sweep
        return tags

    def _log_data(self) -> None:
        plan = self.plan
        dataset = plan.config["dataset"]
        source = dataset.get("manifest") or dataset.get("table") or getattr(plan.settings.dataset, "folder", "")
        self.tracker.log_data(
            self.run_id,
            name=plan.settings.title,
            content=digest(self.description["fingerprints"])[:8],
            source=str(source),
            profile={
                "subjects": len(plan.data.subjects),
                "trials": len(plan.data.trials),
                "classes": self.writer.classes,
            },
        )

    def _key(self) -> str:
        return digest(naming.defining(self.plan.config), self.plan.checked_model.code, self.description["fingerprints"])

    def follow(self, fold: Fold, epochs: list[tuple[int, dict[str, float]]]) -> None:
        """Log the epochs of a fold that is still training."""
        self.tracker.log_epochs(self.run_id, self.plan.marked(str(fold)), epochs)

    def add(self, fold: Fold, entry: Path, *, reused: bool = False) -> dict[str, Any]:
        """Take a finished fold from the store, and return its row of folds.csv."""
        result, row = self.writer.add(fold, entry)
        self.reused += reused
        self._entries.append(entry)
        self.tracker.log_fold(self.run_id, self.plan.marked(str(fold)), self._metrics(row), result.history)
        return row

    def fail(self, fold: Fold, error: str, details: str) -> None:
        self._failed[error].append(fold)
        self.terminal.record(details)
        row = {"fold": fold.number, "subject": fold.subject}
        self.tracker.log_fold(self.run_id, self.plan.marked(str(fold)), row, [], failed=True)

    def finish(self, status: Status, draw: bool) -> Run:
        reported = "FAILED"
        metrics = {}
        code = None
        try:
            scores = Scores(**self.writer.write_tables())
            self._pass_on_findings()
            if draw and self.writer.done:
                self._draw()
            files = recorded_files(self.folder)
            earlier = self.writer.earlier
            repeated = earlier is not None and recorded_files(earlier) == files
            if earlier and not repeated:
                self.note(f"The run that was in this folder is now in {earlier}.")
            if self._model_uri(status):
                code = self._model_code()
            results = self._summary(scores, status, files).to_json()
            metrics = self._metrics(results)
            self.writer.finish(results)
            if repeated:
                self.writer.remove_earlier()
            run = Run(self.folder)
            self.tracker.tag(self.run_id, "marks", ", ".join(run.marks))
            self.tracker.tag(self.run_id, "content", self._content(self._entries))
            leading = f"val_{self.plan.settings.general.metric}"  # MLflow's Compare plots the first that was logged
            self.tracker.log_curves(self.run_id, [(0, {leading: metrics.pop(leading, None)})])
            self.tracker.log_curves(self.run_id, self._mean_curves())
            if self.writer.done and status != "interrupted":
                self._show_profile()
                show_summary(run, self.terminal)
            self.terminal.say(f"Run folder: {self.folder}", "dim")
            self.terminal.save(self.folder / LOG)
            reported = _MLFLOW_STATUS[status]
            return run
        finally:
            self.tracker.finish(self.run_id, reported, metrics, written_files(self.folder))
            if code and reported == "FINISHED":
                self.tracker.log_model(self.run_id, written_files(self.folder), code)

    def _mean_curves(self) -> list[tuple[int, dict[str, float]]]:
        """Return each epoch's means over the folds. A fold that has stopped keeps its last values."""
        if "curves" not in self.writer.tables:
            return []
        curves = (
            self.writer.tables["curves"]
            .set_index(["epoch", "fold"])
            .filter(regex="^(train|val)_(loss|.*accuracy|rmse)$")
        )
        means = curves.unstack().ffill().T.groupby(level=0).mean().T.add_prefix("curves/")
        return [(epoch, self._metrics(values)) for epoch, values in means.to_dict("index").items()]

    def _model_uri(self, status: Status) -> str | None:
        is_final = not self.plan.settings.split.tests and status == "complete"
        restorable = all(result.restorable for _, result in self.writer.done.values())
        return f"runs:/{self.run_id}/{MODEL}" if is_final and restorable and not self.tracker.lost else None

    def _model_code(self) -> ModelCode:
        from eegbench.models.targets import is_estimator

        model = StoredSettings.of(self.plan.config).model
        source, modules = code_of(self.plan.config["model"], self.plan.settings)
        if is_estimator(source) and "__main__" in modules:
            self.warn(
                "The estimator uses code from this notebook or script, which MLflow's model cannot hold. To load it "
                "elsewhere, move that code into a file and import it."
            )
        is_nameless = (model.is_object or model.target.startswith("__main__.")) and not is_estimator(source)
        return ModelCode(modules, source if is_nameless else None)

    def _metrics(self, values: dict[str, Any]) -> dict[str, Any]:
        """Log a leaky run's scores under other names, so that sorting by a score never ranks it."""
        if not self.plan.marks.leaky:
            return values
        inflated = re.compile(rf"(.*_)?({'|'.join(SCORES)})")
        return {f"leaky_{name}" if inflated.fullmatch(name) else name: value for name, value in values.items()}

    def _pass_on_findings(self) -> None:
        for kind, say in (("notes", self.note), ("warnings", self.warn)):
            folds = defaultdict(list)
            for number, (_, result) in sorted(self.writer.done.items()):
                for text in getattr(result, kind):
                    folds[text].append(number)
            for text, numbers in folds.items():
                say(f"In fold {listing(numbers, 6)}: {text}")

    def _show_profile(self) -> None:
        reports = sorted((self.folder / LIGHTNING / f"fold_{min(self.writer.done)}").rglob("fit-profile.txt"))
        if reports:
            self.terminal.say(f"\nProfile of one fold; all are in {self.folder / LIGHTNING}", "bold")
            self.terminal.verbatim(reports[0].read_text(encoding="utf-8", errors="replace"))

    def _draw(self) -> None:
        """Pictures of folds that are all reused may be stored too, and drawing is much of such a run's time."""
        plan = self.plan
        store = Store(self.plan.settings.output_dir / "cache" / "pictures")
        keys = plan.fold_keys()
        key = digest([keys[number] for number in sorted(self.writer.done)], plan.name, self.writer.positive)
        if self.reused == len(self.writer.done) and (entry := store.find(key)):
            shutil.copytree(entry, self.folder / PICTURES, ignore=shutil.ignore_patterns("*.json"))
            return

        from eegbench.report.pictures.run import draw_run

        results = [result for _, (_, result) in sorted(self.writer.done.items())]
        try:
            draw_run(
                self.folder / PICTURES,
                self.writer.tables,
                results,
                plan.data.layout,
                plan.name,
                plan.settings.general.metric,
            )
        except (ValueError, IndexError, KeyError, RuntimeError) as error:  # no picture is worth a result
            self.warn(f"A picture could not be drawn: {type(error).__name__}: {error}")
            return
        with store.writing(key, replace=True) as folder:
            shutil.copytree(self.folder / PICTURES, folder, dirs_exist_ok=True)

    def _summary(self, scores: Scores, status: Status, files: dict[str, FileRecord]) -> Summary:
        plan = self.plan
        published = self.plan.config["published"]
        applies = published and not plan.marks.simulated and published["accuracy"] is not None
        return Summary(
            **asdict(scores),
            **asdict(plan.marks),
            status=status,
            folds_planned=len(plan.folds),
            folds_total=len(plan.all_folds),
            folds_reused=self.reused,
            positive_class=self.writer.positive,
            published=published if applies else None,
            design=asdict(plan.design) if plan.design else None,
            access=asdict(plan.access),
            model_traits=asdict(plan.checked_model.traits),
            parameters=plan.checked_model.parameters,
            failures=self.failures,
            warnings=list(dict.fromkeys(plan.findings.warnings)),
            notes=list(dict.fromkeys(plan.findings.notes)),
            key=self._key(),
            code=plan.checked_model.code,
            model_source=plan.checked_model.model_source,
            overrides=plan.changes,
            command=list(plan.settings.study_words or plan.settings.overrides),
            mlflow_run_id=self.run_id,
            sweep=self.sweep,
            finished=datetime.now(UTC).isoformat(),
            final=not plan.settings.split.tests,
            model_uri=self._model_uri(status),
            files=files,
        )
