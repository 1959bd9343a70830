# Snakemake reads this on every run, and its keys override those of --profile.
scheduler: greedy
rerun-incomplete: true
