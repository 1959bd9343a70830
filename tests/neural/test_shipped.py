import re

import pytest

from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Lognormal
from queuecast.engines.neural.models import find_models
from queuecast.engines.neural.transient.answers import choose_model
from queuecast.model.schedule import Schedule
from queuecast.study.descent import ancestors

OLDER = pytest.mark.xfail(reason="the shipped models of this type come from an earlier recipe", strict=True)


@pytest.mark.parametrize(
    "system",
    ["mg1", "station", *(pytest.param(name, marks=OLDER) for name in ("ggc", "unequal", "transient"))],
)
def test_each_card_leads_back_to_a_random_start_through_shipped_models(system):
    cards = {model.card["sha256"]: model.card for model in find_models(system)}
    assert len({card["commit"] for card in cards.values()}) == 1
    for card in cards.values():
        assert re.fullmatch("[0-9a-f]{12}", card["commit"]) and card["cpu_seconds"] > 0
        assert {ancestor["sha256"] for ancestor in ancestors(card)} <= cards.keys()
        settings = card["settings"]
        assert not settings["reuse"] and not settings["resume_shipped"]
        assert bool(card.get("teacher")) == settings.get("taught", False) == (card.get("taught_share", 0) > 0)
        while card["settings"]["start_from"]:
            card = cards[card["parent"]["sha256"]]
        assert card["parent"] is None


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
