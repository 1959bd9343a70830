"""Copy a finished run's report into results/published/ and its answering models into the package."""

import shutil
import sys
from pathlib import Path

from queuecast.engines.neural.models import SHIPPED, find_models
from queuecast.files import atomic


def publish(run: Path, published: Path, shipped: Path) -> None:
    """Sections and system types that the run lacks stay as they are."""
    for section in sorted((run / "report").iterdir()):
        with atomic(published / section.name) as draft:
            shutil.copytree(section, draft, ignore=shutil.ignore_patterns(".*"))
    for system in sorted((run / "models").iterdir()):
        with atomic(shipped / system.name) as draft:
            draft.mkdir()
            for model in find_models(system.name, run / "models"):
                shutil.copy(model.path, draft)
                shutil.copy(model.path.with_suffix(".json"), draft)


if __name__ == "__main__":
    publish(Path(sys.argv[1]), Path("results/published"), SHIPPED)
