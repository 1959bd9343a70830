import pytest

from queuecast.learning.logs import prediction


@pytest.fixture(autouse=True)
def short_simulations(monkeypatch):
    monkeypatch.setattr(prediction, "REPLICATES", 24)
    monkeypatch.setattr(prediction, "_CUSTOMERS", (200_000, 1_000_000))
