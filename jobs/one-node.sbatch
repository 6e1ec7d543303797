#!/bin/bash
# A run on one node. Five minutes before the limit it writes a checkpoint; submit it again to go on.
#
#   jobs/submit one-node CASE DIR [FLAG]...
#
#SBATCH --job-name=pgpe-one-node
#SBATCH --nodes=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@300
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

run_pgpe "$@"
