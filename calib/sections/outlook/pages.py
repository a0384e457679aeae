"""The report's sections on the outlook: its forecast, its track record and its priors."""

from math import exp

import pandas as pd

from calib.common.formats import BLANK, amount, in_years, number, percent
from calib.outlook import charts
from calib.outlook.backtest import TrackRecord
from calib.outlook.fit import FittedOutlook
from calib.outlook.model import HORIZONS, LONGEST_TESTED, Outlook
from calib.outlook.observations import Observations
from calib.parameters import SYMBOLS
from calib.report.blocks import Block, Section, Table
from calib.sections.calibration.figures import shown
from calib.sections.kind import Record
from calib.sections.outlook.headlines import both_sets, in_force
from calib.sections.outlook.opening import where_prices_stand

_REFITTED = "The model was fitted again at the end of each past year, with no later data."
_PRIORS = {
    "price_growth": "growth of prices",
    "price_momentum": "momentum of prices",
    "price_momentum_half_life": "half-life of prices' momentum",
    "rate_momentum": "momentum of the rate",
    "rate_momentum_half_life": "half-life of the rate's momentum",
    "rate_half_life": "half-life of the rate's reversion",
    "elasticity": "rate's response to prices",
    "unemployment_elasticity": "rate's response to unemployment",
}


def outlook_sections(
    record: Record,
    outlook: Outlook,
    fitted: FittedOutlook,
    forecast: pd.DataFrame,
    track: TrackRecord,
    sensitivity: pd.DataFrame,
) -> list[Section]:
    """Give the forecast, for the committee if it is in force, and its detail and record."""
    years = record["outlook"]["horizon"]
    ahead: list[Block] = [
        _expectation(outlook, fitted.history.rates, years),
        charts.outlook_chart(forecast, fitted.observed()),
    ]
    followed = outlook.house_price is not None and in_force(record) == "recommended"
    sections = [Section("Outlook", ahead, reader="committee" if followed else "validator")]
    if outlook.house_price is not None:
        sections.append(Section("The two sets", [*both_sets(record), _sets(outlook, years)]))
    if boom := record.get("boom"):
        against: list[Block] = [_boom(boom, years), charts.price_gap_chart(fitted.price_gaps())]
        sections.append(Section("House prices against their past", against))
    if len(track.scores):
        past: list[Block] = [_past_forecasts(track), charts.track_record_chart(track.forecasts)]
        sections.append(Section("Track record", [*past, _scores(track)]))
    priors: list[Block] = [_priors_in_words(sensitivity), _priors(sensitivity, years)]
    return [*sections, Section("The outlook's priors", priors)]


def pooled_sections(track: TrackRecord, segments: int) -> list[Section]:
    if track.scores.empty:
        return []
    shared = (
        f"{_REFITTED} The forecasts of the {segments:,} segments are pooled. Segments share their "
        "crises, so they hold less evidence than their number suggests."
    )
    return [Section("Track record", [shared, charts.pooled_chart(track.forecasts), _scores(track)])]


def _past_forecasts(track: TrackRecord) -> str:
    """How the forecasts were made, and the one that most understated what came."""
    rows = track.forecasts[track.forecasts["method"] == "outlook"]
    rows = rows[rows["horizon"] == rows["horizon"].max()]
    said = [_REFITTED]
    excess = rows["rate_outcome"] / rows["rate_upper"]
    if excess.max() > 1:
        worst = rows.loc[excess.idxmax()]
        said.append(
            f"Its worst underestimate of defaults was for {worst['target'].year}: it forecast "
            f"{percent(worst['rate_median'], 2)}, and {percent(worst['rate_outcome'], 2)} came."
        )
    shortfall = rows["price_outcome"] / rows["price_lower"]
    if shortfall.min() < 1:
        worst = rows.loc[shortfall.idxmin()]
        said.append(
            f"Its worst overestimate of house prices was for the {in_years(worst['horizon'])} to "
            f"{worst['target'].year}: it forecast a change of {worst['price_median'] - 1:+.0%}, "
            f"and {worst['price_outcome'] - 1:+.0%} came."
        )
    return " ".join(said)


def _expectation(outlook: Outlook, rates: Observations | None, years: float) -> str:
    end = outlook.forecast(max(round(years * outlook.periods_per_year), 1)).iloc[-1]
    now = percent(outlook.default_rate)
    if rates and now != (last := percent(rates.series.iloc[-1])):
        now = f"estimated at {now} (it read {last} in {rates.series.index[-1]})"
    said = (
        f"The default rate is now {now}. In {in_years(years)} it is expected to be "
        f"{percent(end['rate_mean'])}, with nine chances in ten of lying between "
        f"{percent(end['rate_lower'])} and {percent(end['rate_upper'])}."
    )
    if outlook.house_price is None:
        return said
    mean, low, high = end[["price_mean", "price_lower", "price_upper"]] / outlook.house_price - 1
    return (
        f"{said} House prices are expected to change by {mean:+.0%}, with the same chance of "
        f"lying between {low:+.0%} and {high:+.0%}."
    )


def _boom(boom: Record, years: float) -> str:
    """How unusual the gap is, and how it reaches the forecast."""
    said = [f"{where_prices_stand(boom)}."]
    below = boom["share_of_history_below"]
    if below is not None and boom["price_gap"] > 0:
        said.append(f"The gap was smaller in {below:.0%} of this history.")
    said.append(
        "The further prices stand above that average, the more often a fall has followed, so the "
        "more the model lowers its forecast and widens its range."
    )
    calm_rate = percent(boom["default_rate_without_boom"])
    if calm_rate != percent(boom["default_rate"]):
        said.append(
            f"With no gap, it would expect prices to change by "
            f"{boom['price_change_without_boom']:+.0%} in {in_years(years)}, and the default rate "
            f"to be {calm_rate}."
        )
        if boom["provision"] is not None:
            added = amount(boom["provision"] - boom["provision_without_boom"])
            said.append(f"The gap adds {added} to the recommended provision of the illustration.")
    return " ".join(said)


def _sets(outlook: Outlook, years: float) -> Table:
    rows = [
        [
            in_years(horizon) + (", untested" if horizon > LONGEST_TESTED else ""),
            *(shown(name, value) for name, value in vars(outlook.parameters(horizon)).items()),
        ]
        for horizon in sorted({*HORIZONS, years})
    ]
    return Table(
        f"The recommended set for each horizon, from a default rate of "
        f"{percent(outlook.default_rate)} at the end of {outlook.today}",
        ["horizon", *SYMBOLS.values()],
        rows,
        note="Each set makes the published formula give the outlook's forecast at its horizon, and "
        "holds for that horizon and this date alone. Its θ_D is no long-run rate. The schedule "
        "in parameter_schedule.csv holds at every horizon. The outlook was "
        f"tested up to {LONGEST_TESTED} years ahead.",
    )


def _measure(sensitivity: pd.DataFrame) -> tuple[str, pd.Series]:
    """The provision if there is one that is above 0, and otherwise the expected default rate."""
    if "provision" in sensitivity and sensitivity["provision"].iloc[0] > 0:
        return "provision", sensitivity["provision"]
    logs = sensitivity["rate_mean"] + sensitivity["rate_sd"] ** 2 / 2
    return "expected default rate", logs.map(exp)


def _priors_in_words(sensitivity: pd.DataFrame) -> str:
    what, values = _measure(sensitivity)
    change = values / values.iloc[0] - 1
    most = sensitivity["prior"][change.abs().idxmax()]
    return (
        "The model starts from priors, drawn from other markets, and updates them on this history. "
        f"Moving any one by a standard deviation changes the {what} by {change.min():+.0%} to "
        f"{change.max():+.0%}. The one that matters most is the {_PRIORS.get(most, most)}."
    )


def _priors(sensitivity: pd.DataFrame, years: float) -> Table:
    what, values = _measure(sensitivity)
    rows = [
        [
            _PRIORS.get(row.prior, row.prior),
            number(row.value, 2),
            percent(exp(row.rate_mean)),
            *(number(x, 3) for x in (row.rate_sd, row.price_mean, row.price_sd)),
            f"{value / values.iloc[0] - 1:+.1%}" if row.shift else BLANK,
        ]
        for row, value in zip(sensitivity.itertuples(), values, strict=True)
    ]
    moments = ["median rate", "s.d. of ln D", "mean of ln V", "s.d. of ln V"]
    return Table(
        f"The forecast {in_years(years)} ahead, with each prior moved down and up",
        ["prior", "moved to", *moments, what],
        rows,
        note="Growth is a year, and half-lives are in years. D is the default rate, and V is house "
        "prices over today's. A study can set the priors in [outlook]. Overrides are left aside.",
    )


def _scores(track: TrackRecord) -> Table:
    def share(value: float) -> str:
        return BLANK if pd.isna(value) else f"{value:.0%}"

    rows = [
        [
            in_years(row.horizon),
            row.method,
            f"{max(row.rate_forecasts, row.price_forecasts):,}",
            *(number(x, 3) for x in (row.rate_crps_ratio, row.price_crps_ratio)),
            *(share(x) for x in (row.rate_coverage, row.price_coverage)),
            number(row.loss_ratio, 2),
        ]
        for row in track.scores.sort_values("horizon", kind="stable").itertuples()
    ]
    judged = ["rate error", "price error", "rates in band", "prices in band"]
    return Table(
        "Forecasts from each past December, using nothing later",
        ["ahead", "method", "forecasts", *judged, "predicted ÷ realised loss"],
        rows,
        text_columns=(0, 1),
        note="An error is the forecasts' continuous ranked probability score (CRPS), and lower is "
        "better. It is divided by a random walk's for the rate, and by the published method's for "
        "prices. A 90% band should hold nine outcomes in ten. "
        "The loss is the default rate times any fall in prices, and is blank if prices never "
        "fell. Forecasts overlap, so they hold less evidence than their number suggests.",
    )
