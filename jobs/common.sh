# shellcheck shell=bash
# What the templates share. Slurm runs a copy of a template, so jobs/submit passes this folder in PGPE_JOBS.
set -euo pipefail
source "$PGPE_JOBS/site.sh"
site_environment
export PGPE_THREADS=${SLURM_CPUS_PER_TASK:-1} SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
# Open MPI kills its ranks one second after a SIGTERM, which is too soon for a checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-20}
read -r -a launch <<<"$launcher"
[[ ${launch[0]} != mpirun || $PGPE_THREADS == 1 ]] || launch+=(--bind-to none)

# run_pgpe CASE DIR [FLAG]...: start or resume a run, and return its exit code.
# SIGUSR1 or SIGTERM to this script reaches the ranks as SIGUSR1, which every launcher passes on.
run_pgpe() {
    local case=${1:?give a case file} folder=${2:?give a folder} status step
    shift 2
    "${launch[@]}" pgpe run --resume "--output=$folder" "$@" -- "$case" &
    step=$!
    trap 'kill -USR1 "$step" 2>/dev/null || true' USR1 TERM
    # A signal interrupts the wait, but not the run.
    while true; do
        wait "$step" && status=0 || status=$?
        kill -0 "$step" 2>/dev/null || break
    done
    wait "$step" 2>/dev/null && status=0 || status=$(($? == 127 ? status : $?))
    trap - USR1 TERM
    return "$status"
}

# scale strong|weak DIR [FLAG]...: time 1, 2, 4, ... ranks, up to all that the job has.
scale() {
    local kind=$1 folder=${2:?give a folder} counts=() n
    shift 2
    for ((n = 1; n < SLURM_NTASKS; n *= 2)); do counts+=("$n"); done
    PYTHONPATH=$PGPE_JOBS/..${PYTHONPATH:+:$PYTHONPATH} python -m tools.scaling "$kind" \
        "--launcher=${launch[*]}" --ranks "${counts[@]}" "$SLURM_NTASKS" "--output=$folder" "$@"
}
