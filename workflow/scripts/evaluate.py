from pathlib import Path

from queuecast.study.evaluation import evaluate
from queuecast.study.jobs import log_to
from queuecast.study.journal import completing, testing_sets

log_to(snakemake.log[0])
files, out = snakemake.input, snakemake.output
shards = {}
for sample, labels in zip(files.samples, files.labels, strict=True):
    shards.setdefault(Path(sample).parent.name, []).append((sample, labels))
datasets = testing_sets(snakemake.wildcards.system, files.labels, snakemake.params.sizes)
with completing(snakemake.params.journal, out.record, datasets) as record:
    evaluate(files.card, shards, out.scores, out.card, record)
