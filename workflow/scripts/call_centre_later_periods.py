from pathlib import Path

from queuecast.study.call_centre.later_periods import score_later_periods
from queuecast.study.jobs import log_to
from queuecast.study.outputs import write_table

log_to(snakemake.log[0])
logs = snakemake.input.call_centre or None, snakemake.input.emergency or None
write_table(score_later_periods(*logs, snakemake.params.seed), Path(snakemake.output[0]).with_suffix(""))
