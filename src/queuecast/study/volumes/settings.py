"""Settings of the rolling forecasts."""

from pydantic import PositiveInt

from queuecast.study.strict import Strict


class Settings(Strict):
    months: PositiveInt  # the last ones, of which every day is forecast
    ahead: list[PositiveInt]  # working days from the last known one
    holidays: str | None
