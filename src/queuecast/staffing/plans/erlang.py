"""The plan of an Erlang C calculator, which takes each period alone and in steady state."""

import numpy as np

from queuecast.engines.exact.erlang import erlang_c
from queuecast.model.schedule import Schedule
from queuecast.staffing.plans.terms import Terms
from queuecast.staffing.search import fewest


def erlang_c_plan(schedule: Schedule, terms: Terms) -> np.ndarray | None:
    """None if the target limits only what Erlang C does not have, such as abandonment."""
    goal, busy = terms.target, schedule.rates > 0
    if goal.share is None and goal.mean_wait is None:
        return None
    load, service = schedule.offered[busy], schedule.service_means[busy]

    def misses(servers: np.ndarray) -> np.ndarray:
        p_wait, drain = erlang_c(servers, load), (servers - load) / service
        late = p_wait * np.exp(-drain * goal.within) > 1 - (goal.share or 0)
        return np.asarray(late | (p_wait / drain > (goal.mean_wait or np.inf)))

    least = np.maximum(np.floor(load) + 1, np.ceil(load / (terms.occupancy or 1) - 1e-9)).astype(int)
    plan = np.zeros(len(busy), int)
    plan[busy] = fewest(misses, least, least, 2 * least.max() + 100)
    return plan
