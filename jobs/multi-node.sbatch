#!/bin/bash
# A run on several whole nodes. DIR must lie on a file system that all of them see.
#
#   jobs/submit [--nodes=N] multi-node CASE DIR [FLAG]...
#
#SBATCH --job-name=pgpe-multi-node
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@600
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

run_pgpe "$@"
