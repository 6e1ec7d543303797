#!/bin/bash
# Time one grid on ever more ranks. The flags are those of tools/scaling.
#
#   jobs/submit [--nodes=N] strong-scaling DIR [--points NX NY NZ]
#
#SBATCH --job-name=pgpe-strong-scaling
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --time=01:00:00
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

scale strong "$@"
