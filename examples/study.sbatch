#!/usr/bin/env bash
# sbatch study.sbatch sources.h5 run: one study over all the GPUs of two nodes. The run folder must be on a file
# system that they share. If the job is stopped or requeued, the same command goes on from its checkpoints.
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail
mpirun --bind-to none vigil run "$1" -o "$2" --resume --threads "${SLURM_CPUS_PER_TASK:-1}" "${@:3}"
