from queuecast.files import atomic
from queuecast.study.case_study.experiment import run_cases
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
params = snakemake.params
cases = run_cases(params.laws, int(snakemake.wildcards.size), params.phases, params.seed, params.models)
with atomic(snakemake.output[0]) as draft:
    cases.to_parquet(draft)
