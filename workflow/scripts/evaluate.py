from pathlib import Path

from queuecast.study.evaluation import evaluate
from queuecast.study.jobs import log_to

log_to(snakemake.log[0])
files, out = snakemake.input, snakemake.output
shards = {}
for sample, labels in zip(files.samples, files.labels, strict=True):
    shards.setdefault(Path(sample).parent.name, []).append((sample, labels))
evaluate(files.card, shards, out.scores, out.card, out.record)
