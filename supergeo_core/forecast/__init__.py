"""What each geo would do if nothing were tested.

In: a `Window` of history. Out: its weekly `History`, and a `Forecast` of each geo's share.
"""

from supergeo_core.forecast.history import History, weekly_history
from supergeo_core.forecast.shares import Forecast, forecast_shares

__all__ = ["Forecast", "History", "forecast_shares", "weekly_history"]
