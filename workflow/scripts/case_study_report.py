from queuecast.study.case_study.report import write_report
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
write_report(snakemake.input, snakemake.output[0])
