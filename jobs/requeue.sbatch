#!/bin/bash
# A run that goes back into the queue at each time limit, until it is done or fails.
#
#   jobs/submit [--nodes=N] requeue CASE DIR [FLAG]...
#
#SBATCH --job-name=pgpe-requeue
#SBATCH --nodes=1
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

status=0
run_pgpe "$@" || status=$?
# Only 75 means "stopped with a checkpoint". After scancel the job is no longer running, and stays ended.
if ((status == 75)) && [[ $(squeue --noheader --format=%T "--jobs=$SLURM_JOB_ID") == RUNNING ]]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
