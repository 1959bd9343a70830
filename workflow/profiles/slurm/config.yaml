# snakemake --profile workflow/profiles/slurm --config scale=paper
#
# Each rule states its own threads, memory and runtime, and small rules run where Snakemake does.
executor: slurm
jobs: 200
local-cores: 2
scheduler: greedy

# A failed job is submitted again, with twice the memory and runtime each time, up to max_job_hours.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

default-resources:
  mem_mb: 1000 * 2 ** (attempt - 1)
  runtime: 10 * 2 ** (attempt - 1)
  # slurm_account: my_account
  # slurm_partition: my_partition

# With `--config device=gpu`, training asks for one GPU. If those have a partition of their own:
# set-resources:
#   train: {slurm_partition: gpu}
#   train_part: {slurm_partition: gpu}
#   trial: {slurm_partition: gpu}
#   trial_part: {slurm_partition: gpu}

# On a cluster without accounting, Snakemake waits for ever unless it has this:
# slurm-status-command: squeue

# numba does not lock its cache, so keep that off the shared file system, in a folder that is the user's own.
precommand: >-
  mkdir -p -m 700 /tmp/queuecast-numba-$(id -u) &&
  test -O /tmp/queuecast-numba-$(id -u) &&
  export NUMBA_CACHE_DIR=/tmp/queuecast-numba-$(id -u)
