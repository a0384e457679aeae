"""The old signatures of ``calib.outlook.charts``, until pages.py has switched."""

from typing import Any

from calib.outlook import charts

price_gap_chart = charts.price_gap_chart


def outlook_chart(outlook: Any, forecast: Any) -> Any:
    return charts.outlook_chart(forecast, outlook.observed())


def track_record_chart(track: Any) -> Any:
    return charts.track_record_chart(track.forecasts)


def pooled_chart(track: Any) -> Any:
    return charts.pooled_chart(track.forecasts)
