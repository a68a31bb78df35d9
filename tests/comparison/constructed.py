"""Run folders whose predictions are constructed, so that every score is known beforehand."""

import json
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import yaml

import eegbench
from eegbench.runs.record import ModelTraits
from eegbench.runs.writer import recorded_files


def constructed(frame, model, percent, *, results=None, access=None, **settings):
    """Copy a run of `majority` as one of `model`, which is right on `percent[i]` of each trial of the ith subject."""
    folder = Path(shutil.copytree(frame.folder, tempfile.mkdtemp(dir=frame.folder.parent), dirs_exist_ok=True))
    table = frame.predictions.copy()
    trials = table.groupby(["subject", "session", "trial"])["window"]
    share = table["subject"].map(dict(zip(table["subject"].unique(), np.divide(percent, 100), strict=True)))
    is_right = trials.cumcount() < (share * trials.transform("size")).round()
    chosen = (table["label"].map(frame.classes.index) + ~is_right) % len(frame.classes)
    table["predicted"] = np.array(frame.classes)[chosen]
    table[[f"p_{name}" for name in frame.classes]] = np.eye(len(frame.classes))[chosen] * 0.7 + 0.3 / len(frame.classes)
    table.to_csv(folder / "predictions.csv", index=False)

    config = frame.config | settings | {"model": frame.config["model"] | {"name": model, "_target_": f"made.{model}"}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    summary = frame.results | {"model_traits": asdict(ModelTraits(at_once=True)), "files": recorded_files(folder)}
    summary |= {"access": summary["access"] | (access or {})} | (results or {})
    (folder / "results.json").write_text(json.dumps(summary))
    return eegbench.load_run(folder)
