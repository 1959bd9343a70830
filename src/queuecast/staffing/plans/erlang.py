"""The plan of an Erlang C calculator, which takes each period alone and in steady state."""

import numpy as np
from scipy.special import pdtr

from queuecast.model.schedule import Schedule
from queuecast.staffing.plans.terms import Terms


def erlang_c_plan(schedule: Schedule, terms: Terms) -> np.ndarray | None:
    """None if the target limits only what Erlang C does not have, such as abandonment."""
    goal, busy = terms.target, schedule.rates > 0
    if goal.share is None and goal.mean_wait is None:
        return None
    load, service = schedule.offered[busy], schedule.service_means[busy]
    servers = np.maximum(np.floor(load) + 1, np.ceil(load / (terms.occupancy or 1) - 1e-9))
    while True:
        blocked = 1 - pdtr(servers - 1, load) / pdtr(servers, load)  # Erlang B
        p_wait = blocked / (1 - load / servers * (1 - blocked))
        drain = (servers - load) / service
        short = goal.strain(p_wait * np.exp(-drain * goal.within), p_wait / drain) > 1
        if not short.any():
            plan = np.zeros(len(busy), int)
            plan[busy] = servers
            return plan
        servers += short
