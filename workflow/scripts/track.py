from queuecast.study.jobs import log_to
from queuecast.study.tracking import track

log_to(snakemake.log[0])
files, params = snakemake.input, snakemake.params
track(files.records, params.scale, params.uri, snakemake.output[0], files.reports)
