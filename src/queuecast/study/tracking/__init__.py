"""MLflow. Jobs only write run records; the machine that runs Snakemake imports them into the store.

So compute nodes need no route to a server, and SQLite is never written from two machines.
"""

from queuecast.study.tracking.importing import track
from queuecast.study.tracking.store import tracking_uri

__all__ = ["track", "tracking_uri"]
