from queuecast.study.checks.engines import run_checks
from queuecast.study.checks.settings import Settings
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
run_checks(Settings(**snakemake.params.settings), snakemake.params.seed, snakemake.output[0])
