#!/usr/bin/env bash
# Send each fold of one run to SLURM as an array, then assemble them. output_dir must be on a shared file system.
#
#   export MLFLOW_TRACKING_URI=http://127.0.0.1:5000    # a server that the nodes can reach
#   scripts/slurm_folds.sh 15 experiment=cugcn_seed_loso
#
# The first argument is the number of folds, which `eegbench inspect` shows.
set -euo pipefail
folds=$1
shift

eegbench -m "$@" "folds=range($folds)" jobs=1 pictures=false \
  hydra/launcher=submitit_slurm \
  hydra.launcher.cpus_per_task=1 \
  hydra.launcher.mem_gb="${MEMORY_GB:-4}" \
  hydra.launcher.timeout_min="${MINUTES:-240}"
eegbench "$@"
