# For `snakemake --sdm conda`. The workflow adds the pins of requirements.txt as a `pip` section.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
