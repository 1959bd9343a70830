from collections import Counter, defaultdict
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import queuecast as qc
from queuecast.reading.schedules.people import read_people

SHIFTS = pd.DataFrame(
    {
        "name": ["early", "late", "night", "short"],
        "start": ["06:00", "14:00", "22:00", "10:00"],
        "end": ["14:00", "22:00", "06:00", "14:00"],
    }
)


def report(days=7, first="2025-03-03 06:00"):
    starts = pd.date_range(first, periods=6 * days, freq="4h")
    return pd.DataFrame(
        {"Interval Start": starts, "Offered": np.tile([30, 130, 70, 30, 4, 4], days), "AHT": 240}
    )


def team(count, **columns):
    return pd.DataFrame({"name": [f"p{number}" for number in range(count)], **columns})


def broken_rules(roster, people):
    """A checker that shares nothing with the package: it reads the two tables and the roster's three keys."""
    times, worked, broken = SHIFTS.set_index("name"), defaultdict(list), []
    for entry in roster:
        start, end = (datetime.fromisoformat(f"{entry['date']} {at}") for at in times.loc[entry["shift"]])
        worked[entry["name"]].append((start, end + timedelta(days=end < start)))
    for person in people.to_dict("records"):
        spells, hours = sorted(worked.pop(person["name"], [])), Counter()
        for start, end in spells:
            hours[start.isocalendar().week] += (end - start) / timedelta(hours=1)
            if {f"{start:%a}", f"{start:%Y-%m-%d}"} & set(person.get("days off", "").split(";")):
                broken.append("days off")
        for (start, end), (following, _) in zip(spells, spells[1:], strict=False):
            broken += ["one shift a day"] * (start.date() == following.date())
            broken += ["rest"] * (following - end < timedelta(hours=11))
        broken += ["max hours"] * (max(hours.values(), default=0) > person.get("max hours", 168))
        broken += ["min hours"] * (min(hours.values(), default=0) < person.get("min hours", 0))
    return broken + ["a stranger"] * len(worked)


def test_the_checker_finds_each_broken_rule():
    roster = [
        {"name": "p0", "date": f"2025-03-0{day}", "shift": shift}
        for day, shift in ((3, "early"), (3, "night"), (4, "late"))
    ]
    people = team(2, **{"max hours": 20, "min hours": 4, "days off": "Tue"})
    assert set(broken_rules(roster, people)) == {
        "days off",
        "one shift a day",
        "rest",
        "max hours",
        "min hours",
    }


@pytest.mark.parametrize("seed, least, large", [(1, 0, False), (2, 24, False), (3, 24, True)])
def test_a_roster_keeps_every_rule_and_is_the_staff_that_was_simulated(seed, least, large, monkeypatch):
    for module in ("roster", "rounding") if large else ():
        monkeypatch.setattr(f"queuecast.staffing.plans.{module}.FEW_VARIABLES", 0)
    rng = np.random.default_rng(seed)
    off = rng.choice(["", "Sat;Sun", "Wed", "2025-03-04;Fri"], 18)
    people = team(18, **{"max hours": rng.choice([24, 32, 40], 18), "min hours": least, "days off": off})
    plan = qc.plan_staff(report(), "80/60", shifts=SHIFTS, people=people, seed=seed).to_dict()
    assert broken_rules(plan["roster"], people) == [] and plan["periods_missed"] == 0
    counts = Counter((entry["date"], entry["shift"]) for entry in plan["roster"])
    assert counts == {(one["day"], one["name"]): one["count"] for one in plan["shifts"] if one["count"]}
    assert plan["servers"][1] == counts["2025-03-03", "early"] + counts["2025-03-03", "short"]
    assert (plan["cost"] > plan["roster_solver"]["plan_cost"]) == bool(least)
    assert (plan["roster_solver"]["status"] == "rounded") == large


def test_preferences_cost_nothing_and_names_stay_text(tmp_path):
    people = team(14, prefers=["late", "night", "mornings", *[""] * 11])
    people.loc[:1, "name"] = ["=1+1", "007"]
    plan = qc.plan_staff(report(2), "80/60", shifts=SHIFTS, people=people, seed=1)
    own = {name: {one["shift"] for one in plan.roster if one["name"] == name} for name in people["name"][:3]}
    assert own["=1+1"] == {"late"} and own["007"] == {"night"} and own["p2"] <= {"early", "short"}
    assert plan.cost == plan.rostered.plan_cost
    plan.save(tmp_path / "plan.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Roster"].iter_rows(min_row=2)]
    assert [cell.value for cell in cells] == list(people["name"]) and cells[0].data_type == "s"


@pytest.mark.parametrize(
    "people, message",
    [
        (team(4), "'one shift a day' leaves too few people on 2025-03-03"),
        (team(12, **{"days off": ["Tue"] * 9 + [""] * 3}), "'days off' leaves too few people on 2025-03-04"),
        (team(12, rest=40), "'rest' leaves too few people on 2025-03-04"),
        (team(12, **{"max hours": 8}), "'max hours' leaves too few people on 2025-03-04"),
    ],
)
def test_without_a_roster_the_rule_and_the_day_are_named(people, message):
    with pytest.raises(qc.QueuecastError, match=message):
        qc.plan_staff(report(3), "80/60", shifts=SHIFTS, people=people, seed=1)


def test_days_off_and_hours_as_people_write_them():
    off = [
        "Sat/Sun",
        "Fri - Mon",
        "Tuesdays, 2025-03-04 2025-03-06",
        "2025-03-04 to 2025-03-06; weekend",
        "-",
    ]
    people, _ = read_people(team(5, **{"Days Off": off, "Max Hours": ["37:30", "37.5 h", "20", "", "40"]}))
    found = [(set(one.contract.weekdays_off), len(one.contract.dates_off)) for one in people]
    assert found == [({5, 6}, 0), ({4, 5, 6, 0}, 0), ({1}, 2), ({5, 6}, 3), (set(), 0)]
    assert [one.contract.most for one in people] == [37.5, 37.5, 20, np.inf, 40]
    with pytest.raises(qc.QueuecastError, match="'days off' must be weekdays such as Sat, or dates"):
        read_people(team(2, **{"days off": ["Mon", "Monkey"]}))
