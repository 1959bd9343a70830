from queuecast.study.jobs import log_to
from queuecast.study.networks.report import run_networks
from queuecast.study.networks.settings import Settings

log_to(snakemake.log[0])
settings = Settings(**snakemake.params.settings)
run_networks(settings, dict(snakemake.input.items()), snakemake.params.seed, snakemake.output[0])
