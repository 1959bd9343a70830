import heapq

import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.staffing.plans import skills

CALLS = {"Sales": [30, 50, 20], "Support": [50, 25, 40]}
SHIFTS = pd.DataFrame({"name": ["a", "b"], "start": ["09:00", "09:30"], "end": ["10:00", "10:30"]})
POOLS = {"Sales": "Sales", "Support": "Support", "both": {"serves": ["Sales", "Support"], "cost": 1.02}}


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(skills, "_SEARCH_WORK", 20_000)


@pytest.fixture
def queues(report):
    tables = [report(CALLS[name], aht, Queue=name) for name, aht in (("Sales", 180), ("Support", 360))]
    return pd.concat(tables, ignore_index=True)


def answered_in_time(pools, rng):
    """One day by a simulator that shares nothing with the package's: each caller's queue, period and fate."""
    events = [(1800.0 * period, "shift", "") for period in range(3)]
    for queue, means in CALLS.items():
        periods = np.repeat(np.arange(3), rng.poisson(means))
        events += [(time, "call", queue) for time in 1800 * (periods + rng.random(len(periods)))]
    heapq.heapify(events)
    line, busy, fates = [], dict.fromkeys(pools, 0), []
    while events:
        now, kind, name = heapq.heappop(events)
        line += [(now, name)] * (kind == "call")
        if kind == "end":
            busy[name] -= 1
        for since, queue in list(line):
            for pool, own in pools.items():
                if queue in own["serves"] and busy[pool] < own["servers"][min(int(now // 1800), 2)]:
                    busy[pool] += 1
                    line.remove((since, queue))
                    fates.append((queue, int(since // 1800), now - since <= 20))
                    heapq.heappush(
                        events, (now + rng.exponential(180 if queue == "Sales" else 360), "end", pool)
                    )
                    break
    return fates + [(queue, int(since // 1800), False) for since, queue in line]


def test_each_queue_gets_its_target_and_sharing_saves(queues):
    plan = qc.plan_staff(queues, ["80/20", "Sales: 90/20"], pools=POOLS, shifts=SHIFTS, seed=1).to_dict()
    rng = np.random.default_rng(0)
    fates = pd.DataFrame([fate for _ in range(250) for fate in answered_in_time(plan["pools"], rng)])
    levels = fates.groupby([0, 1])[2].mean()
    for name, target in (("Sales", 0.9), ("Support", 0.8)):
        assert levels[name].tolist() == pytest.approx(plan["queues"][name]["share_within"], abs=0.04)
        assert target - 0.03 < levels[name].min() < target + 0.09
    assert plan["cost"] < plan["separate_cost"] and any(plan["pools"]["both"]["servers"])
    alone = [
        qc.plan_staff(queues, goal, where=f"Queue={name}", shifts=SHIFTS, seed=1).cost
        for name, goal in (("Sales", "90/20"), ("Support", "80/20"))
    ]
    assert plan["separate_cost"] == pytest.approx(sum(alone), rel=0.08)


def test_chat_takes_fewer_people_and_redials_more(report):
    def hours(pool=(), **queue):
        pools = {"pools": {"team": {"serves": ["Chat"], **dict(pool)}}, "queues": {"Chat": queue}}
        return qc.plan_staff(report([200, 200], Queue="Chat"), "50/20", pools=pools, seed=1).to_dict()[
            "hours"
        ]

    plain = hours(patience="1 min")
    assert hours({"at_once": 3, "slowdown": "25%"}, patience="1 min") == pytest.approx(plain / 2, rel=0.15)
    assert hours(patience="1 min", retry={"share": "90%", "after": "2 min"}) > 1.08 * plain


def test_a_history_with_pools_is_rostered_by_skill(queues):
    days = [queues.assign(Date=str(date.date())) for date in pd.bdate_range("2025-02-03", periods=15)]
    history = pd.concat(days, ignore_index=True)
    history["Calls Offered"] = np.random.default_rng(1).poisson(history["Calls Offered"])
    people = pd.DataFrame({"name": range(90), "skills": ["Sales", "Support", "Sales; Support"] * 30})
    table = pd.DataFrame(
        {"Pool": ["sales", "all"], "Skills": ["sales", "Sales/Support"], "Cost": ["", "1.1"]}
    )
    flags = {"pools": table, "shifts": SHIFTS, "people": people}
    plan = qc.plan_staff(history, "80/20", history=True, days=3, seed=1, **flags).to_dict()
    allowed = {"sales": {0, 2}, "all": {2}}
    assert plan["roster"] and all(int(one["name"]) % 3 in allowed[one["pool"]] for one in plan["roster"])
    assert all(own["days_met"] >= 0.9 for own in plan["queues"].values())


@pytest.mark.parametrize(
    "pools, message",
    [
        ({"a": "Sales"}, "no pool serves 'Support'"),
        ({"a": "Sales, Support, Billing"}, "no rows of the queue 'billing'"),
        ({"pools": POOLS, "queues": {"Sales": {"retry": {"after": "5 min"}}}}, "needs a `patience`"),
        ({"a": {"serves": "Sales; Support", "max": 3}}, "found no mix"),
    ],
)
def test_pools_that_cannot_work_are_refused(queues, pools, message):
    with pytest.raises(qc.QueuecastError, match=message):
        qc.plan_staff(queues, "80/20", pools=pools, shifts=SHIFTS, seed=1)
