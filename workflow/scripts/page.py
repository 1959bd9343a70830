from queuecast.study.jobs import log_to
from queuecast.study.page import write_page

log_to(snakemake.log[0])
write_page(snakemake.input, snakemake.params.scale, snakemake.output[0])
