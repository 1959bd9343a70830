from queuecast.study.jobs import log_to
from queuecast.study.model_settings import Search
from queuecast.study.search import conclude

log_to(snakemake.log[0])
conclude(
    Search(**snakemake.params.search), snakemake.input, snakemake.output.record, snakemake.params.journal
)
