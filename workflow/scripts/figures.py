from queuecast.study.evaluation import report_system
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
report_system(snakemake.wildcards.system, snakemake.input.scores, snakemake.input.cards, snakemake.output[0])
