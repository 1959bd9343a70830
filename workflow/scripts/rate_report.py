from queuecast.study.jobs import log_to
from queuecast.study.rate.report import write_report

log_to(snakemake.log[0])
write_report(snakemake.input[0], snakemake.output[0])
