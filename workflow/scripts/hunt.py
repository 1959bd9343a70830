from queuecast.study.hunt.report import run_hunt
from queuecast.study.hunt.settings import Settings
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
run_hunt(Settings(**snakemake.params.settings), snakemake.params.seed, snakemake.output[0])
