"""What each geo would do if nothing were tested.

In: a `Window` of history. Out: its weekly `History`, and a `Forecast` of each geo's share.
"""

from supergeo_core.forecast.covariance import MATCHED_WEEKS, movement
from supergeo_core.forecast.history import HISTORY_WEEKS, History, history_for_model, weekly_history
from supergeo_core.forecast.shares import Forecast, WeeklyForecast, forecast_shares, forecast_weeks
from supergeo_core.forecast.spend import usual_daily_spend

__all__ = [
    "HISTORY_WEEKS",
    "MATCHED_WEEKS",
    "Forecast",
    "History",
    "WeeklyForecast",
    "forecast_shares",
    "forecast_weeks",
    "history_for_model",
    "movement",
    "usual_daily_spend",
    "weekly_history",
]
