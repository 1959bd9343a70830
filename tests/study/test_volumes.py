import numpy as np
import pandas as pd

from queuecast.study.volumes.rolling import errors, rolling_forecasts
from queuecast.study.volumes.settings import Settings


def test_no_forecast_sees_a_jump_before_its_origin_does():
    dates = pd.bdate_range("2024-01-08", "2024-02-06")
    starts = np.add.outer(dates.to_numpy(), pd.to_timedelta([9, 10], "h").to_numpy()).ravel()
    history = pd.DataFrame(
        {"start": starts, "calls": np.where(starts >= np.datetime64("2024-02-01"), 800, 400)}
    )
    table = errors(rolling_forecasts(history, Settings(months=1, ahead=[4], holidays=None)))
    figures = table.iloc[-1]
    assert figures["days"] == 4 and figures["within the 90% band (%)"] == 0
    assert figures["WAPE of the four-week mean (%)"] == 50 and abs(figures["WAPE (%)"] - 50) < 0.2
