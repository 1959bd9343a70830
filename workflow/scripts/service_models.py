from queuecast.study.jobs import log_to
from queuecast.study.service.experiment import run_data_set
from queuecast.study.service.settings import Settings

log_to(snakemake.log[0])
run_data_set(
    snakemake.wildcards.data,
    snakemake.input[0] if snakemake.input else None,
    Settings(**snakemake.params.settings),
    snakemake.params.seed,
    snakemake.output.results,
    snakemake.output.runs,
    snakemake.params.journals,
)
