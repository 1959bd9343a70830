from queuecast.files import atomic
from queuecast.study.call_centre.second_week import predict_second_week
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
with atomic(snakemake.output[0]) as draft:
    predict_second_week(snakemake.input[0], snakemake.params.customers, snakemake.params.seed).to_parquet(
        draft
    )
