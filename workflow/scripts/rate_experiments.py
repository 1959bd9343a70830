from queuecast.files import write_json
from queuecast.study.jobs import log_to
from queuecast.study.rate.experiments import FORMAT, VERSION, run_experiments
from queuecast.study.rate.settings import Settings

log_to(snakemake.log[0])
record = run_experiments(Settings(**snakemake.params.settings), snakemake.params.seed)
write_json(snakemake.output[0], record, FORMAT, VERSION)
