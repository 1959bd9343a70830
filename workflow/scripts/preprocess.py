from queuecast.study.data import preprocess
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
files = snakemake.input
preprocess(
    snakemake.wildcards.system, files.samples, files.labels, snakemake.params.domain, snakemake.output[0]
)
