#!/bin/bash
# The example shaken-cylinder at the experiment's size: walls of 60 nK, shaken gently for 4 s, on 256³ points.
#
#   pgpe example shaken-cylinder > shaken-cylinder.toml
#   jobs/submit [--nodes=N] shaken-cylinder shaken-cylinder.toml DIR [FLAG]...
#
#SBATCH --job-name=pgpe-shaken-cylinder
#SBATCH --nodes=2
#SBATCH --exclusive
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@600
source "${PGPE_JOBS:?submit this with jobs/submit}/common.sh"

run_pgpe "$1" "$2" --set "domain.points=[256, 256, 256]" --set "parameters.depth=60 nK" --set "parameters.shaking=2 nK" \
    --set "time.end=4 s" --set "output.snapshot_every=500 ms" --set "output.diagnostics_every=25 ms" "${@:3}"
