from queuecast.study.jobs import log_to
from queuecast.study.volumes.rolling import write_rolling
from queuecast.study.volumes.settings import Settings

log_to(snakemake.log[0])
write_rolling(snakemake.input[0], Settings(**snakemake.params.settings), snakemake.output[0])
