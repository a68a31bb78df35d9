"""Print what each part of a trained model contributes: the tables of docs/models/, from a run's own weights.

python -m scripts.knockouts RUN_DIR     the run's data must still be where it was
"""

import argparse
from collections import defaultdict

import numpy as np
import torch

import eegbench
from eegbench.config import compose as config
from eegbench.core.terminal import Terminal
from eegbench.runner.plan import make_plan
from eegbench.training.process import computing
from eegbench.training.samples import OrderedBatches
from eegbench.training.testing import answers_of
from tests.models.knockouts import PARTS, without


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("run")
    parser.add_argument("--validation", action="store_true", help="score the validation trials, not the test trials")
    arguments = parser.parse_args()
    run = eegbench.load_run(arguments.run)
    if arguments.validation and run.settings.selection != "validation":
        parser.error("--validation needs a run with selection=validation")
    name = run.config["model"]["name"]
    dataset = run.config["dataset"]
    words = [f"dataset.{key}='{dataset[key]}'" for key in ("manifest", "root") if dataset.get(key)]
    if run.settings.experiment:
        words.append(f"experiment={run.settings.experiment}")
    words += [*run.summary.overrides, f"output_dir='{run.config['output_dir']}'"]
    plan = make_plan(config.settings_of(config.compose(words)), Terminal(quiet=True))
    protocol = plan.training
    found = defaultdict(list)
    for fold in plan.folds:
        model = protocol.model.build(protocol.layout).eval()
        model.load_state_dict(torch.load(run.weights_file(fold.number), weights_only=True)["state_dict"])
        samples = protocol.samples(fold.refitted())
        scored = samples.validation if arguments.validation else samples.test
        seen = samples.train.some(128).x
        models = {"nothing": model, **{part: without(model, name, part, seen) for part in PARTS[name]}}
        outputs = {part: answers_of(each, (b.x for b in OrderedBatches(scored))) for part, each in models.items()}
        for part, predicted in outputs.items():
            loss = -np.log(predicted[np.arange(len(scored)), scored.labels].clip(1e-7)).mean()
            named = predicted.argmax(1)
            usual = outputs["nothing"].argmax(1)
            found[part].append((100 * np.mean(named == scored.labels), loss, 100 * np.mean(named != usual)))

    print("| Removed | Accuracy % | Loss | Predictions changed % |\n|---|---:|---:|---:|")
    for part, folds in found.items():
        print("| {} | {:.1f} | {:.2f} | {:.1f} |".format(part, *np.mean(folds, axis=0)))


if __name__ == "__main__":
    with computing(1):
        main()
