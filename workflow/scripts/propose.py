from queuecast.study.jobs import log_to
from queuecast.study.model_settings import Search
from queuecast.study.search import propose

log_to(snakemake.log[0])
propose(Search(**snakemake.params.search), snakemake.params.seed, snakemake.input, snakemake.output[0])
