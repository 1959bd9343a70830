# For `snakemake --sdm conda`. Snakemake copies this file away, so the package itself is installed by
# environment.post-deploy.sh.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
