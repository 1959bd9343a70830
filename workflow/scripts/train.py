from queuecast.engines.neural.models import Model
from queuecast.study.jobs import log_to
from queuecast.study.model_settings import ModelSettings
from queuecast.study.models import Job, reuse_model, shipped_model, train_model
from queuecast.study.search import with_best_trial

log_to(snakemake.log[0])
files, params = snakemake.input, snakemake.params
settings = ModelSettings(**params.settings)
if settings.reuse:
    reuse_model(snakemake.wildcards.system, params.card, params.journal)
else:
    if settings.searched:
        settings = with_best_trial(settings, files.trials[0])
    parent = Model(files.parent[0]) if settings.start_from else None
    if settings.resume_shipped:
        parent = shipped_model(snakemake.wildcards.system, snakemake.wildcards.model)
    checkpoints = params.card.removesuffix(".json") + ".checkpoints"
    train_model(Job.of_rule(snakemake), settings, params.code, parent, checkpoints, params.card)
