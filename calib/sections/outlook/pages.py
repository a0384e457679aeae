"""The report's sections on the outlook: its forecast, its track record and its priors."""

from math import exp

import pandas as pd

from calib.common.formats import BLANK, amount, number, percent
from calib.outlook.backtest import TrackRecord
from calib.outlook.fit import FittedOutlook
from calib.outlook.model import HORIZONS, LONGEST_TESTED, Outlook
from calib.outlook.observations import Observations
from calib.parameters import SYMBOLS
from calib.report.blocks import Block, Folded, Section, Table
from calib.sections.calibration.figures import shown
from calib.sections.kind import Record
from calib.sections.outlook import charts
from calib.sections.outlook.headlines import evidence, in_years


def outlook_sections(
    record: Record,
    outlook: Outlook,
    fitted: FittedOutlook,
    forecast: pd.DataFrame,
    track: TrackRecord,
    sway: pd.DataFrame,
) -> list[Section]:
    years = record["outlook"]["horizon"]
    expected = _expectation(outlook, fitted.history.rates, years)
    blocks: list[Block] = [expected, charts.outlook_chart(fitted, forecast)]
    if record["outlook"]["provision"]:
        blocks.append(_two_provisions(record["outlook"]["provision"], record["provision"]["pool"]))
    blocks.append(_priors_in_words(sway, years))
    if outlook.house_price is not None:
        blocks.append(Folded("The recommended set for each horizon", [_sets(outlook, years)]))
    blocks.append(Folded("The effect of each prior", [_priors(sway, years)]))
    checked: list[Block] = [evidence(track)]
    if len(track.scores):
        checked += [charts.track_record_chart(track), _scores(track)]
    return [Section("Outlook", blocks), Section("Track record", checked)]


def pooled_section(track: TrackRecord, segments: int) -> Section:
    if track.scores.empty:
        return Section("Track record", [evidence(track)])
    shared = (
        f"The forecasts of the {segments:,} segments are pooled. Segments share their crises, so "
        "they hold less evidence than their number suggests."
    )
    return Section("Track record", [shared, charts.pooled_chart(track), _scores(track)])


def _expectation(outlook: Outlook, rates: Observations | None, years: float) -> str:
    end = outlook.forecast(max(round(years * outlook.periods_per_year), 1)).iloc[-1]
    now = percent(outlook.default_rate)
    if rates and now != (last := percent(rates.series.iloc[-1])):
        now = f"estimated at {now} (it read {last} in {rates.series.index[-1]})"
    said = (
        f"In {in_years(years)} the default rate, now {now}, is expected "
        f"at {percent(end['rate_mean'])}, and nine times in ten between "
        f"{percent(end['rate_lower'])} and {percent(end['rate_upper'])}."
    )
    if outlook.house_price is None:
        return said
    mean, low, high = end[["price_mean", "price_lower", "price_upper"]] / outlook.house_price - 1
    return f"{said} House prices are expected to change by {mean:+.0%} ({low:+.0%} to {high:+.0%})."


def _two_provisions(prices: Record, pool: Record) -> str:
    growth = percent(pool["rate"] - pool["collateral_yield"], 2)
    return (
        f"The provision, {amount(prices['value'])}, is a market price: it lets house prices "
        f"grow at the interest rate less their yield, {growth} a year. With the growth that the "
        f"outlook expects, the real-world loss is {amount(prices['real_world'])}. Use the first "
        "to price the risk, and the second as a forecast of losses."
    )


def _sets(outlook: Outlook, years: float) -> Table:
    rows = [
        [
            in_years(horizon) + ", untested" * (horizon > LONGEST_TESTED),
            *(shown(name, value) for name, value in vars(outlook.parameters(horizon)).items()),
        ]
        for horizon in sorted({*HORIZONS, years})
    ]
    return Table(
        f"From a default rate of {percent(outlook.default_rate)} at the end of {outlook.today}",
        ["horizon", *SYMBOLS.values()],
        rows,
        note="Each set makes the published formula give the outlook's forecast at its horizon, and "
        "holds for that horizon and this date alone. Its θ_D is no long-run rate. The outlook was "
        f"tested up to {LONGEST_TESTED} years ahead.",
    )


def _measure(sway: pd.DataFrame) -> tuple[str, pd.Series]:
    """The provision if there is one that is above 0, and otherwise the expected default rate."""
    if "provision" in sway and sway["provision"].iloc[0] > 0:
        return "provision", sway["provision"]
    return "expected default rate", (sway["rate_mean"] + sway["rate_sd"] ** 2 / 2).map(exp)


def _priors_in_words(sway: pd.DataFrame, years: float) -> str:
    what, values = _measure(sway)
    change = values / values.iloc[0] - 1
    return (
        f"Moving any one prior by a standard deviation changes the {what} by {change.min():+.0%} "
        f"to {change.max():+.0%}. The one that matters most is "
        f"{sway['prior'][change.abs().idxmax()]}."
    )


def _priors(sway: pd.DataFrame, years: float) -> Table:
    what, values = _measure(sway)
    rows = [
        [
            row.prior,
            number(row.value, 2),
            percent(exp(row.rate_mean)),
            *(number(x, 3) for x in (row.rate_sd, row.price_mean, row.price_sd)),
            f"{value / values.iloc[0] - 1:+.1%}" if row.shift else BLANK,
        ]
        for row, value in zip(sway.itertuples(), values, strict=True)
    ]
    return Table(
        f"The forecast {in_years(years)} ahead, with each prior moved down and up",
        [
            "prior",
            "moved to",
            "median rate",
            "deviation of ln D",
            "mean of ln V",
            "deviation of ln V",
            what,
        ],
        rows,
        note="A study can set the priors in [outlook]. Overrides are left aside here.",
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
    return Table(
        "Forecasts from each past December, using nothing later",
        [
            "ahead",
            "method",
            "forecasts",
            "rate error",
            "price error",
            "rates in band",
            "prices in band",
            "predicted ÷ realised loss",
        ],
        rows,
        text_columns=(0, 1),
        note="An error is the CRPS over a baseline's, so lower is better: a random walk's for the "
        "rate, and the published method's for prices. A 90% band should hold nine outcomes in "
        "ten. The loss is the default rate times any fall in prices, and is blank if prices never "
        "fell. Forecasts overlap, so they hold less evidence than their number suggests.",
    )
