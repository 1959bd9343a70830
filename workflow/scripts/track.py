from queuecast.study.jobs import log_to
from queuecast.study.tracking import track

log_to(snakemake.log[0])
track(snakemake.input, snakemake.params.scale, snakemake.params.uri, snakemake.output[0])
