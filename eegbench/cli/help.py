"""`eegbench --help`: the commands or, after a choice such as `model=mvgt`, its settings."""

import shutil
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

HELP = """\
eegbench: leak-proof experiments with EEG emotion recognition models
  eegbench experiment=benchmark dataset=recordings dataset.manifest=trials.csv
  eegbench model=mvgt dataset=seed dataset.root=data/SEED    (alone: the demo)
  eegbench experiment=mvgt_seed|shortcuts|calibration   presets and studies
  eegbench -m model=linear,cugcn seed=0,1,2     a sweep
  eegbench inspect dataset=...                  what is found, before training
  eegbench simulate dataset=seed dataset.root=DIR   files to rehearse on
  eegbench compare [RUN_DIR ...]                tables, tests and a report
  eegbench predict RUN_DIR FILE                 probabilities for a recording
  eegbench rerun RUN_DIR | runs | clean         repeat | list | free the cache
  eegbench ui | check                           the MLflow UI | a self-test

model         mvgt cugcn cagten vbhgnn dgcnn rgnn dann msmda eegnet
              tsception braindecode riemann svm linear majority
dataset       demo recordings bids features seed seed_iv seed_v deap dreamer
              amigos faced gameemo sam40 eegmmidb eegmat
split         subject_dependent trial_kfold cross_session loso subject_kfold
              new_stimuli cross_group cross_dataset supervised_da
              unsupervised_da all
augmentation  none graph_mixup label_recombination random_crop
adaptation    none dann mmd coral
often set     normalize=train|subject|align  selection=validation|refit|last
              task=regression  steps=2400  seed=0  test_dataset=seed_iv
all settings  eegbench --help model=mvgt dataset=seed   (or --cfg job)
"""
_INDENT = 34


def show(words: Sequence[str]) -> None:
    chosen = [word.partition("=")[::2] for word in words if "=" in word]
    if not chosen:
        print(HELP, end="")
        return

    from eegbench.config.explanation import EXPLAINED, explain

    folders = [Path(folder) for flag, folder in pairwise(words) if flag in ("--config-dir", "-cd")]
    folders += [Path(folder) for flag, folder in chosen if flag == "--config-dir"]
    width = max(60, min(120, shutil.get_terminal_size().columns))
    blocks = []
    for group, name in [(group, name) for group, names in chosen if group in EXPLAINED for name in names.split(",")]:
        summary, settings = explain(group, name := name.strip("[]"), *folders)
        lines = [*textwrap.wrap(f"{group}={name}: {summary}".removesuffix(": "), width), ""]
        for each in settings:
            start = f"  {each.key}={each.default}"
            meaning = textwrap.wrap(each.meaning, width - _INDENT)
            lines.append(start.ljust(_INDENT) + meaning.pop(0) if meaning and len(start) < _INDENT else start)
            lines += [" " * _INDENT + line for line in meaning]
        blocks.append("\n".join(lines).rstrip())
    print("\n\n".join(blocks) or HELP.rstrip())
