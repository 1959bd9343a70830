#!/usr/bin/env bash
# Run the workflow through a real one-node SLURM, and check its labels, its jobs and both kinds of MLflow store.
#
#     tests/slurm/run.sh [SCALE]        tiny by default; `smoke` has every system type and study
#
# It needs root, and Debian's slurm-wlm, munge and iproute2. Everything runs in a network namespace that has
# only loopback. PYTHON names the interpreter, and CPUS the size of the node.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scale=${1:-tiny}
python=${PYTHON:-$here/../../.venv/bin/python}
PATH=$(cd "$(dirname "$(command -v "$python")")" && pwd):$PATH:/usr/sbin

if [[ ${QUEUECAST_OWN_NETWORK:-} != yes ]]; then
    for tool in snakemake mlflow slurmctld slurmd munged ip unshare; do
        command -v $tool >/dev/null || { echo "$0 needs $tool" >&2; exit 2; }
    done
    ((EUID == 0)) || { echo "$0 needs root, to start SLURM in a network namespace" >&2; exit 2; }
    QUEUECAST_OWN_NETWORK=yes exec unshare --net "$0" "$@"
fi

source "$here/cluster.sh"
work=$(mktemp -d)
server= watcher=
finish() {
    local status=$?
    set +e
    [[ -n $server ]] && kill -- "-$server"
    [[ -n $watcher ]] && kill "$watcher" 2>/dev/null
    stop_cluster "$work/slurm"
    if ((status == 0)); then rm -rf "$work"; else echo "FAILED: the logs are in $work" >&2; fi
}
trap finish EXIT
unset MLFLOW_TRACKING_URI
export MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false no_proxy=127.0.0.1
export MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR=false
out=results/$scale

# With a limit of 10 minutes, the model `long` and each trial need two jobs.
cat >"$work/limited.yaml" <<END
scale: $scale
max_job_hours: 0.18
scales:
  $scale:
    systems:
      ggc:
        search: {architecture: paper, moments: 4, trials: 2, steps: 850, width: 32, depth: 1, batch_size: 8}
        models:
          long: {architecture: paper, moments: 4, steps: 1700, batch_size: 8}
END

# run_workflow FOLDER OPTION...
run_workflow() {
    (cd "$work/$1" && shift && timeout -k 30 3600 snakemake "$@" --configfile "$here/../workflow/tiny.yaml" \
        "$work/limited.yaml") >>"$work/snakemake.log" 2>&1 || { tail -n 40 "$work/snakemake.log"; return 1; }
}

# watched_run DATABASE OPTION...: also check that the store showed a run's curve growing meanwhile.
watched_run() {
    python "$here/check.py" watch "$1" "$work/ended" &
    watcher=$!
    run_workflow cluster "${@:2}"
    touch "$work/ended"
    wait "$watcher"
    watcher=
    rm "$work/ended"
}

# The profile as shipped, but without accounting, and quick to notice that a job has ended.
on_slurm=(--profile workflow/profiles/slurm --slurm-status-command squeue --slurm-no-account
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2)

for folder in local cluster; do python -m queuecast init "$work/$folder" >/dev/null; done
start_cluster "$work/slurm"

echo "Labelling locally"
run_workflow local --cores "${CPUS:-2}" --until label

echo "Running the $scale workflow through SLURM, with the embedded MLflow store; its first job is made to fail"
touch "$work/slurm/fail"
watched_run "$work/cluster/results/mlflow.db" "${on_slurm[@]}"
test -s "$work/cluster/$out/report.html"
python "$here/check.py" labels "$work/local/$out" "$work/cluster/$out"
python "$here/check.py" jobs
python "$here/check.py" chains "$work/cluster/$out"
python "$here/check.py" runs "$work/cluster/$out" "sqlite:///$work/cluster/results/mlflow.db"

echo "Training one model again through SLURM, with an MLflow server"
export MLFLOW_TRACKING_URI=http://ann:not-to-be-seen@127.0.0.1:5000
setsid env -u MLFLOW_TRACKING_URI mlflow server --host 127.0.0.1 --port 5000 --workers 1 --backend-store-uri "sqlite:///$work/server.db" \
    --artifacts-destination "$work/server-artifacts" >"$work/server.log" 2>&1 &
server=$!
wait_for 600 bash -c 'exec 3<>/dev/tcp/127.0.0.1/5000'
watched_run "$work/server.db" "$out/tracked.json" --forcerun "$out/trained/ggc/long.json" "${on_slurm[@]}"
python "$here/check.py" runs "$work/cluster/$out" http://127.0.0.1:5000
if grep -rl not-to-be-seen "$work/cluster" "$work/snakemake.log"; then
    echo "the password is in those files" >&2
    exit 1
fi
echo PASSED
