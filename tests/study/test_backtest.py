import numpy as np
import pandas as pd

from queuecast.staffing.plans import need
from queuecast.study.backtest import backtest, markdown


def test_plans_come_from_earlier_days_alone(monkeypatch):
    monkeypatch.setattr(need, "_SEARCH_WORK", 50_000)
    monkeypatch.setattr(need, "_DRAWN_WORK", 50_000)
    mondays = pd.date_range("2024-01-01 09:00", "2024-05-31", freq="7D")
    starts = mondays.append(mondays + pd.Timedelta("30min")).sort_values()
    means = np.select([starts.month == 4, starts.month == 5], [40, 200], 100)
    days = backtest(pd.DataFrame({"start": starts, "calls": np.random.default_rng(1).poisson(means)}))
    assert days.groupby("plan").hours.nunique().tolist() == [1, 1, 1]
    assert "| 90% plan | 5 of 9 (56%) | 100% | 0% |" in markdown(days)
