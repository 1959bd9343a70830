from queuecast.study.data import label_shard
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
wildcards, params = snakemake.wildcards, snakemake.params
label_shard(
    wildcards.system,
    wildcards.split,
    int(wildcards.shard),
    snakemake.input[0],
    params.effort,
    params.labeller,
    params.seed,
    snakemake.output[0],
    next(iter(snakemake.input.teacher), None),
)
