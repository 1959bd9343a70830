from queuecast.study.data import sample_shard
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
wildcards, params = snakemake.wildcards, snakemake.params
sample_shard(
    wildcards.system, wildcards.split, range(*params.rows), params.domain, params.seed, snakemake.output[0]
)
