from queuecast.study.jobs import log_to
from queuecast.study.transient.applications import run_applications
from queuecast.study.transient.settings import Settings

log_to(snakemake.log[0])
params = snakemake.params
run_applications(Settings(**params.settings), params.models, params.seed, snakemake.output[0])
