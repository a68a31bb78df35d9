"""The shape of results.json."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from eegbench.runs.integrity import FileRecord

Status = Literal["complete", "partial", "failed", "interrupted"]
RESULT = "result"
_ONLY_IF_SET = (
    *("positive_f1", "val_balanced_accuracy", "peek_accuracy", "peek_gap", "model_uri"),
    *("rmse", "rmse_std", "mae", "r", "ccc", "val_rmse", "peek_rmse"),
)


@dataclass(frozen=True, kw_only=True)
class Scores:
    """Means over subjects, as fractions or on the ratings' scale; None without a finished fold, or if not apt."""

    accuracy: float | None = None
    accuracy_std: float | None = None
    balanced_accuracy: float | None = None
    macro_f1: float | None = None
    weighted_f1: float | None = None
    kappa: float | None = None
    positive_f1: float | None = None
    rmse: float | None = None
    rmse_std: float | None = None
    mae: float | None = None
    r: float | None = None
    ccc: float | None = None
    chance: float | None = None
    balanced_chance: float | None = None
    val_accuracy: float | None = None
    val_balanced_accuracy: float | None = None
    val_rmse: float | None = None
    peek_accuracy: float | None = None
    peek_rmse: float | None = None
    peek_gap: float | None = None
    folds_done: int = 0
    test_samples: int = 0
    train_samples: int = 0
    train_seconds: float = 0.0

    def score(self, name: str) -> float | None:
        score: float | None = getattr(self, name)
        return score

    def validation(self, metric: str) -> float | None:
        return self.score(f"val_{metric}")


@dataclass(frozen=True, kw_only=True)
class Marks:
    """What a reader must know before trusting the scores. It goes wherever they go."""

    simulated: bool
    transductive: bool
    shuffled_labels: bool
    leaky: bool

    def raised(self) -> list[str]:
        return [mark.name.replace("_", " ") for mark in fields(Marks) if getattr(self, mark.name)]


def role_of(*, is_control: bool, is_probe: bool) -> str:
    """Return a run's `role` in MLflow, by which the views leave out the runs that only serve a check."""
    if is_control:
        return "control"
    return "probe" if is_probe else RESULT


@dataclass(frozen=True, kw_only=True)
class ModelTraits:
    """What a comparison must know of a model without loading it. See the attributes of `Model`."""

    at_once: bool = False
    reads_eeg: bool = True
    can_fit_anything: bool = True
    own_steps: bool = False  # whether it is a LightningModule with its own loss and optimiser


@dataclass(frozen=True, kw_only=True)
class Summary(Scores, Marks):
    status: Status
    folds_planned: int
    folds_total: int
    folds_reused: int
    positive_class: str | None
    published: dict[str, Any] | None
    design: dict[str, Any] | None
    access: dict[str, bool]
    model_traits: dict[str, bool]
    parameters: int | None  # that training changes by gradient
    failures: list[str]
    warnings: list[str]
    notes: list[str]
    key: str
    code: str
    model_source: str
    overrides: list[str]  # those that bear on the result
    command: list[str]  # all that was typed; for a job of a study, the study's words
    mlflow_run_id: str
    sweep: str | None
    finished: str
    final: bool  # whether it trained on everything, and so has no test score
    model_uri: str | None = None  # of a final model, in MLflow
    files: dict[str, FileRecord]  # all but results.json and run.log, which are written last

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Summary":
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None or name not in _ONLY_IF_SET}
