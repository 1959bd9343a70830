from queuecast.study.hunt.report import run_hunt
from queuecast.study.hunt.settings import Settings
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
params = snakemake.params
run_hunt(Settings(**params.settings), params.seed, snakemake.output[0], params.models)
