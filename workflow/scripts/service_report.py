from queuecast.study.jobs import log_to
from queuecast.study.service.report import write_report

log_to(snakemake.log[0])
write_report(snakemake.input, snakemake.output[0])
