from queuecast.study.jobs import log_to
from queuecast.study.seeds import write_seeds

log_to(snakemake.log[0])
write_seeds(snakemake.input, snakemake.output[0])
