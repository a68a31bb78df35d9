"""Run the benchmarks: `make bench`, or `python -m scripts.bench mvgt dgcnn` for some. Leave the machine idle."""

import argparse
import platform
from pathlib import Path

from scripts.bench import (
    commands,
    comparing,
    gpu,
    kernels,
    long_file,
    networks,
    own_models,
    plain_loops,
    riemann,
    short_files,
    studies,
    survey,
)

BENCHMARKS = {
    "survey": survey.features,
    "gpu": gpu.folds_an_hour,
    "linear": plain_loops.linear,
    "network": plain_loops.network,
    "lda": plain_loops.lda,
    "predict": plain_loops.predicting,
    "de": kernels.differential_entropy,
    "dgcnn": kernels.dgcnn,
    "mvgt": kernels.mvgt,
    "rate": kernels.mvgt_rate,
    "literal": kernels.literal_steps,
    "riemann": riemann.whole_run,
    "rivals": networks.rivals,
    "wrapped": own_models.wrapping,
    "loaded": own_models.answering,
    "repeat": commands.repeating,
    "short": commands.short_jobs,
    "fork": commands.forking,
    "install": commands.installing,
    "overhead": commands.overhead,
    "start": commands.start_up,
    "scaling": commands.scaling,
    "files": short_files.reading,
    "many": short_files.scaling,
    "first": studies.first_table,
    "expected": studies.expected_on_seed,
    "compare": comparing.large_sweeps,
    "jobs": commands.jobs,
    "memory": commands.memory,
    "long": long_file.reading,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
parser.add_argument("--folder", type=Path, default=Path("outputs/cache/bench"), help="for about 7 GB of simulated data")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(BENCHMARKS):
    parser.error(f"no benchmark is called {', '.join(unknown)}")

print(f"{platform.platform()}\n\n| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
for name in arguments.names or BENCHMARKS:
    for row in BENCHMARKS[name](arguments.folder.absolute()):
        print(row, flush=True)
