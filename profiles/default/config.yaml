# Snakemake reads this on every run, and its keys override those of --profile.
scheduler: greedy
rerun-incomplete: true
# Without `code`, which goes by a script's date. Each rule has a hash of its script among its params instead.
rerun-triggers: [mtime, params, input, software-env]
