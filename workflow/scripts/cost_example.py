from queuecast.study.cost_example.report import write_report
from queuecast.study.cost_example.settings import Settings
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
params = snakemake.params
write_report(Settings(**params.settings), params.models, params.seed, snakemake.output[0])
