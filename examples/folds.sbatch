#!/usr/bin/env bash
# A job for each fold, without MPI, and one more that merges and explains them:
#     folds=$(sbatch --parsable folds.sbatch sources.h5 run)
#     sbatch --dependency=afterok:$folds --gpus=1 --wrap 'vigil explain run'
#SBATCH --array=1-10
#SBATCH --gpus=1
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail
vigil cv "$1" -o "$2" --fold "$SLURM_ARRAY_TASK_ID" "${@:3}"
