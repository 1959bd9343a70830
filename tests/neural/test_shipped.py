import pytest

from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Lognormal
from queuecast.engines.neural.models import find_models
from queuecast.engines.neural.transient.answers import choose_model
from queuecast.model.schedule import Schedule


@pytest.mark.parametrize("system", ["mg1", "ggc", "unequal", "station"])
def test_every_shipped_model_can_be_chosen_and_more_moments_never_do_worse(system):
    models = find_models(system)
    assert len({model.moments for model in models}) == len(models)
    cards = [model.card for model in sorted(models, key=lambda model: model.moments or 0) if model.moments]
    for errors in (
        [card["validation_sae"] for card in cards],
        [card["test"]["test"]["sae"] for card in cards],
    ):
        assert errors == sorted(errors, reverse=True)


def test_the_transient_moment_model_answers_only_if_moments_leave_a_law_open():
    law = Lognormal(1, 2)
    services = (law, Moments(law.moments(4)), Moments(law.moments(2)), Moments([1, 3, 16, 130]))
    chosen = [choose_model(Schedule([(5, law)], service), find_models("transient")) for service in services]
    assert [model.moments for model in chosen] == [None, None, 5, 5]
