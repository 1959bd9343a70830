from queuecast.study.jobs import log_to
from queuecast.study.model_settings import Search
from queuecast.study.models import Job
from queuecast.study.runs import write_runs
from queuecast.study.search import run_trial

log_to(snakemake.log[0])
job, params, number = Job.of_rule(snakemake), snakemake.params, int(snakemake.wildcards.trial)
run = run_trial(job, Search(**params.search), number, snakemake.input.wave, params.code, params.checkpoints)
if job.until == 1:
    write_runs(snakemake.output[0], [run])
