#!/bin/bash
# A job array with one run for each value of a key. The run for a value goes to DIR/KEY=VALUE.
#
#   jobs/submit sweep CASE DIR KEY VALUE...
#
#SBATCH --job-name=pgpe-sweep
#SBATCH --nodes=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

values=("${@:4}")
setting=${3:?give a key, such as parameters.v}=${values[SLURM_ARRAY_TASK_ID]:?give the values}
run_pgpe "$1" "$2/${setting//\//%2F}" "--set=$setting"
