# shellcheck shell=bash
# What the templates share. Slurm runs a copy of a template, so jobs/submit passes this folder in PGPE_JOBS.
set -euo pipefail
command=${PGPE_COMMAND:-run}
source "$PGPE_JOBS/site.sh"
site_environment
export PGPE_THREADS=${SLURM_CPUS_PER_TASK:-1} SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
# A site's "export nothing" must not reach the steps of the job either.
export SLURM_EXPORT_ENV=ALL
# Open MPI 4 kills its ranks one second after a SIGTERM, which is too soon for a checkpoint.
export OMPI_MCA_odls_base_sigkill_timeout=${OMPI_MCA_odls_base_sigkill_timeout:-20}
read -r -a launch <<<"$launcher"
if [[ ${launch[0]} == mpirun || ${launch[0]} == */mpirun ]]; then
    # Intel's mpirun is a script that passes no signal on.
    if [[ $("${launch[0]}" --version 2>&1) == *Intel* ]]; then
        launch[0]=${launch[0]%mpirun}mpiexec
    elif ((PGPE_THREADS > 1)); then
        launch+=(--bind-to none)
    fi
fi

# run_pgpe CASE DIR [FLAG]...: start or resume a run, or what `command` names, and return its exit code.
# SIGUSR1 or SIGTERM to this script reaches the ranks as SIGUSR1, which the launcher passes on.
run_pgpe() {
    local case=${1:?give a case file} folder=${2:?give a folder} status step
    shift 2
    "${launch[@]}" pgpe "$command" --resume "--output=$folder" "$@" -- "$case" &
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
    # Some sites leave SLURM_NTASKS unset when a job gives only the tasks per node.
    local all=${SLURM_NTASKS:-$((SLURM_JOB_NUM_NODES * ${SLURM_NTASKS_PER_NODE:-$cores_per_node}))}
    shift 2
    for ((n = 1; n < all; n *= 2)); do counts+=("$n"); done
    PYTHONPATH=$PGPE_JOBS/..${PYTHONPATH:+:$PYTHONPATH} python -m tools.scaling "$kind" \
        "--launcher=${launch[*]}" --ranks "${counts[@]}" "$all" "--output=$folder" "$@"
}
