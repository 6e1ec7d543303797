#!/bin/bash
# Time ever more ranks, each with the same number of points. The flags are those of tools/scaling.
#
#   jobs/submit [--nodes=N] weak-scaling DIR [--points NX NY NZ]
#
#SBATCH --job-name=pgpe-weak-scaling
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=01:00:00
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

scale weak "$@"
