from queuecast.files import atomic
from queuecast.study.call_centre.coverage import run_trials
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
with atomic(snakemake.output[0]) as draft:
    run_trials(snakemake.params.trials, snakemake.params.seed).to_parquet(draft)
