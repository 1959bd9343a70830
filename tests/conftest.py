import os
import random
import sys

import pytest
from hypothesis import HealthCheck, settings

# Two test processes, and the workflows that they start, share the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
for variable in ("QUEUECAST_MODELS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(variable, None)
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_randomness(request, monkeypatch):
    """What a test draws without a seed follows from its name, and not from the tests that ran before it."""
    source = random.Random(request.node.name)
    monkeypatch.setattr("numpy.random.bit_generator.randbits", source.getrandbits)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(source.getrandbits(32))
