import pandas as pd

from queuecast.study.call_centre.report import write_report
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
hours = pd.read_parquet(snakemake.input.hours[0]) if snakemake.input.hours else None
write_report(pd.read_parquet(snakemake.input.trials), hours, snakemake.output[0], snakemake.input.tables)
