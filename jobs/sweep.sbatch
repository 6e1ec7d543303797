#!/bin/bash
# A job array with one run for each value of a key. It writes what `pgpe sweep` does.
#
#   jobs/submit sweep CASE DIR KEY VALUE...
#
#SBATCH --job-name=pgpe-sweep
#SBATCH --nodes=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

: "${4:?give a key, such as parameters.v, and its values}"
task=$command command=sweep
run_pgpe "$1" "$2" "--over=$3=$(IFS=,; echo "${*:4}")" "--member=$SLURM_ARRAY_TASK_ID" "--command=$task"
