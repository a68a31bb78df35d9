"""What `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must keep its path."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbench.core.errors import UserError
from eegbench.prediction.predicting import LoadedModel
from eegbench.runs.run import Run
from eegbench.runs.tracking.packaging import FUNCTION, PARAMETERS


class _Pyfunc:
    def __init__(self, model: LoadedModel) -> None:
        self.model = model

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Take what `LoadedModel.predict` does, a table with a column for each channel, or a dict of arguments."""
        options = dict(model_input) if isinstance(model_input, dict) else {"data": model_input}
        if isinstance(table := options.get("data"), pd.DataFrame):
            options |= {"data": table.to_numpy().T, "channel_names": list(map(str, table))}
        told = {name: value for name, value in (params or {}).items() if value != PARAMETERS.get(name)}
        if "channel_names" in told:
            told["channel_names"] = told["channel_names"].split(",")
        for name, value in options.items():  # a server makes an array of every value
            if isinstance(value, np.ndarray) and (value.ndim < 2 or (name, value.ndim) == ("calibration", 3)):
                options[name] = list(value) if value.ndim == 3 else value.tolist()
        return self.model.predict(**options | told)

    def get_raw_model(self) -> LoadedModel:
        return self.model


def _require_its_own_code(folder: Path) -> None:
    """Python imports a name once, so another model's version of a file would serve this one too."""
    for file in folder.rglob("*.py"):
        if file.is_relative_to(folder / "eegbench"):  # every later release reads its run
            continue
        name = ".".join(file.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")
        imported = Path(getattr(sys.modules.get(name), "__file__", None) or file)
        if imported.exists() and imported.read_bytes() != file.read_bytes():
            raise UserError(
                f"another version of {name} is imported, from {imported}. Load this model in a new process."
            )


def _load_pyfunc(path: str) -> _Pyfunc:
    code = Path(path).parent.parent / "code"
    _require_its_own_code(code)
    source = None
    if (file := Path(path) / FUNCTION).exists():  # unlike a run folder, an MLflow model is code
        import cloudpickle

        source = cloudpickle.loads(file.read_bytes())
    return _Pyfunc(LoadedModel(Run(path), source=source, code=code).load())
