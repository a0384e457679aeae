"""The outlook's method in words, for the report."""

from collections.abc import Collection

from calib.sections.kind import CONSUMER_PRICES, DRIVERS, UNEMPLOYMENT

_SHARED = (
    "The outlook is a joint normal forecast of the logs of the default rate and of house prices. "
    "Each series has a trend, momentum that fades, seasons and noise, which a Kalman filter "
    "separates. Defaults rise, with a delay, when prices fall behind their own recent past. The "
    "coefficients start from priors drawn from many markets, and are updated on this history. The "
    "recommended parameters are those with which the published formula gives the same means, "
    "volatilities and correlation at one horizon."
)
_FIRST = (
    "This run uses method 1, that of calib 0.2.0. It learns one rate of growth from the whole "
    "history of prices, inflation included, and takes no account of a boom. So its provision "
    "tends to be lowest just before a bust."
)
_SECOND = (
    "This run uses method 2. It learns the growth of prices net of inflation, and forecasts "
    "inflation from its recent years. It measures the gap between real prices and their average "
    "of the last ten years. The further prices stand above that average, the less growth it "
    "expects and the wider its range. The default rate and the credit loss follow."
)


def method_name(method: int, drivers: Collection[str]) -> str:
    """One short sentence. ``drivers`` are the keys of the optional series that were used."""
    used = " and ".join(key.replace("_", " ") for key in DRIVERS if key in drivers)
    if not used:
        return f"Outlook: method {method}, without consumer prices or unemployment."
    return f"Outlook: method {method}, with {used}."


def method_paragraphs(method: int, drivers: Collection[str]) -> list[str]:
    if method == 1:
        return [_SHARED, _FIRST]
    said = [_SECOND]
    if CONSUMER_PRICES in drivers:
        said.append("Inflation is measured by the study's consumer prices.")
    else:
        said.append("The study has no consumer prices, so inflation is judged from house prices.")
    if UNEMPLOYMENT in drivers:
        said.append("Unemployment is forecast too, and defaults rise with it.")
    return [_SHARED, " ".join(said)]
