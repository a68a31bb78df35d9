"""A final model as an MLflow model: its run folder, its requirements, eegbench itself and the user's code."""

import re
import shutil
import sys
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import packages_distributions, requires, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from eegbench.core.sources import users_files
from eegbench.core.storage import PACKAGE, copy_file

FUNCTION = "function.pkl"
"""Beside the run's files, for a model that was given as a Python object."""

MODEL = "model"
"""Its place among an MLflow run's artifacts."""

PARAMETERS = {"rate": 0.0, "channel_names": "", "unit": "", "subject": "", "onset": 0.0, "duration": 0.0}
"""The options of `predict` that a server passes on, each with the value that leaves it unset."""


@dataclass(frozen=True)
class ModelCode:
    modules: Collection[str]  # on which the model depends: the user's own, and libraries
    function: Any = None  # that makes the model, if it has no name by which it could be imported


@contextmanager
def packaged(files: Sequence[Path], code: ModelCode) -> Iterator[Path]:
    """Yield the folder of an MLflow model that is made from a run's files."""
    with warnings.catch_warnings(action="ignore"):  # of type hints in its own code
        import mlflow.pyfunc
        from mlflow.models import ModelSignature
        from mlflow.types import ParamSchema, ParamSpec

    with TemporaryDirectory(prefix="eegbench-") as scratch:
        run = Path(scratch, "run")
        run.mkdir()
        for path in files:
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, run / path.name)
        if code.function is not None:
            import cloudpickle

            (run / FUNCTION).write_bytes(cloudpickle.dumps(code.function))
        parameters = [
            ParamSpec(name, "string" if unset == "" else "double", unset) for name, unset in PARAMETERS.items()
        ]
        with warnings.catch_warnings(action="ignore"):  # that it has no example of its input
            mlflow.pyfunc.save_model(
                Path(scratch, MODEL),
                loader_module="eegbench.prediction.mlflow_model",
                data_path=str(run),
                code_paths=[str(PACKAGE), *_copied_code(code.modules, Path(scratch, "code"))],
                signature=ModelSignature(params=ParamSchema(parameters)),  # it has no inputs, so that it takes any form
                pip_requirements=_requirements(code.modules),
            )
        yield Path(scratch, MODEL)


def _copied_code(modules: Collection[str], folder: Path) -> list[str]:
    for name, file in users_files(modules).items():
        copy_file(file, folder / name)
    return sorted(map(str, folder.glob("*")))


def _requirements(modules: Collection[str]) -> list[str]:
    """Pin the installed versions. `2.13.0+cpu` becomes `2.13.0`, which any index has."""
    packages = {name.partition(".")[0] for name in modules} - set(sys.stdlib_module_names)
    installed = packages_distributions()
    others = sorted(name for package in packages for name in installed.get(package, ()))
    ours = [re.split(r"[^\w.-]", line)[0] for line in requires("eegbench") or () if "extra ==" not in line]
    names = dict.fromkeys([*ours, *others])
    return [f"{name}=={version(name).partition('+')[0]}" for name in names if name != "eegbench"]
