#!/usr/bin/env bash
# Snakemake runs this in the working directory, inside the new conda environment. Outside a checkout, set
# QUEUECAST_SOURCE to a checkout or a wheel.
set -euo pipefail
pip install --constraint envs/requirements.txt "${QUEUECAST_SOURCE:-.}[workflow]"
