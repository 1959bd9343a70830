#!/usr/bin/env bash
# Snakemake runs this inside the new conda environment. An installed copy of queuecast would go stale, so
# Python is told instead to look where Snakemake found the package.
set -euo pipefail
site=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo 'import os, sys; sys.path.extend(filter(None, [os.environ.get("QUEUECAST_IMPORT_FROM")]))' >"$site/queuecast.pth"
