from queuecast.study.jobs import log_to
from queuecast.study.models import Job
from queuecast.study.search import search_settings
from queuecast.study.settings import Search

log_to(snakemake.log[0])
search_settings(Job.of_rule(snakemake), Search(**snakemake.params.search), snakemake.output[0])
