from queuecast.neural.models import Model
from queuecast.study.jobs import log_to
from queuecast.study.models import Job, reuse_model, train_model
from queuecast.study.settings import ModelSettings

log_to(snakemake.log[0])
params = snakemake.params
settings = ModelSettings(**params.settings)
if settings.searched:
    from queuecast.study.search import with_best_trial

    settings = with_best_trial(settings, snakemake.input.trials[0])
parent = Model(snakemake.input.parent[0]) if settings.start_from else None
if settings.reuse:
    reuse_model(snakemake.wildcards.system, snakemake.output.card)
else:
    train_model(
        Job.of_rule(snakemake), settings, params.code, parent, params.checkpoints, snakemake.output.card
    )
