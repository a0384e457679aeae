"""The factor model in brief: its cards, its lines in the terminal, and its names for things."""

from calib.common.formats import counted, number, percent
from calib.common.text_tables import text_table
from calib.factors.fit import FactorFit
from calib.factors.forecasting.losses import beyond_balances
from calib.factors.process import FACTORS
from calib.factors.sigma_rule import SigmaRule
from calib.periods import periods_per_year, span
from calib.report.blocks import Card
from calib.sections.factor_model.outputs import Results

_LEAST_SHOWN = 1e-5
_MOST_TERMS = 9
"""A constant and four lags."""


def share(value: float, digits: int = 3) -> str:
    """A rate or a loss as a percentage, without the digits of one that is next to nothing."""
    return f"< {percent(_LEAST_SHOWN, 1)}" if 0 < value < _LEAST_SHOWN else percent(value, digits)


def scenario_label(results: Results, name: str) -> str:
    """A scenario's name, with what it repeats or that it is made up."""
    if name in results.spec.repeats():
        return f"{name} ({' to '.join(results.spec.repeats()[name])} again)"
    return f"{name} (illustrative)" if name in results.spec.illustrative() else name


def headline_cards(results: Results) -> list[Card]:
    """Three fill a row: the expected loss, and the two that say the most beside it."""
    forecast, losses, stress = results.forecast, results.losses, results.stress
    at_risk = losses.cumulative["value_at_risk"].iloc[-1]
    tail = f"{100 * losses.confidence:g}% value at risk {share(at_risk)}"
    if at_risk > 1:
        tail += ", as new loans replace those that default"
    cards = [Card("Expected loss", share(losses.expected_loss), span(forecast), tail)]
    if stress:
        worst, weighted = stress.losses[stress.worst].expected_loss, stress.weighted_loss
        every = "" if weighted is None else f"all scenarios, weighted: {share(weighted)}"
        cards.append(Card("Stress loss", share(worst), stress.worst, every))
    for replay in results.replays[:1]:
        replayed, actual = share(replay.expected_loss), f"actual loss {share(replay.actual_loss)}"
        cards.append(Card("Replayed loss", replayed, span(replay.forecast), actual))
    end, level = forecast.iloc[-1], f"{100 * results.spec.level:g}%"
    for name in ("default_rate", "lgd"):
        band = f"{level} band {share(end[f'{name}_lower'])} to {share(end[f'{name}_upper'])}"
        title = results.fit.titles[name]
        cards.append(Card(title, share(end[name]), f"expected in {end.name}", band))
    return cards[:3]


def expected_words(results: Results) -> str:
    """Say what is lost without a scenario."""
    losses = results.losses
    tail = losses.cumulative["value_at_risk"].iloc[-1]
    return (
        f"The {results.fit.sample.model_name} expects losses of {share(losses.expected_loss)} of "
        f"balances over {span(results.forecast)}, with a {100 * (1 - losses.confidence):g}% chance "
        f"of more than {share(tail)}. {beyond_balances(losses.expected_loss, tail)}"
    ).rstrip()


def sigma_words(results: Results) -> str:
    """Say where σ came from, and how far the loss moves with it."""
    fit, rule, table = results.fit, results.fit.options.sigma, results.sensitivity
    origin = "it is assumed, as sigma under the study's [factor_model]"
    if isinstance(rule, SigmaRule):
        origin = (
            f"it follows from the study's sigma_rule, with a property's own volatility of "
            f"{percent(rule.volatility)} a year, a term of {rule.term:g} years and the mean "
            "default rate"
        )
    ends = table[table["period"] == results.forecast.index[-1]]
    low, high = (share(x) for x in ends["cumulative_loss"].agg(["min", "max"]))
    return (
        f"σ = {number(fit.sigma, 3)} is not estimated: {origin}. From "
        f"{number(ends['sigma'].min(), 3)} to {number(ends['sigma'].max(), 3)}, the expected loss "
        f"is {low if low == high else f'{low} to {high}'}."
    )


def milestones(count: int, per_year: int, most: int = 6) -> list[int]:
    """Give the steps worth a row: all of a few, or else the first, some year-ends and the last."""
    if count <= most:
        return list(range(1, count + 1))
    stride = per_year * -(-count // (per_year * most)) if count > per_year else 3
    return sorted({1, *range(stride, count, stride), count})


def forecast_cells(results: Results, most: int = 6) -> list[list[str]]:
    """Give the means and bands of a few periods as text, under a header."""
    titles, forecast = results.fit.titles, results.forecast
    band = f"{100 * results.spec.level:g}% band"
    rows = [["Period", *(cell for title in titles.values() for cell in (title, band))]]
    for step in milestones(len(forecast), periods_per_year(forecast.index), most):
        row, cells = forecast.iloc[step - 1], [str(forecast.index[step - 1])]
        for name in titles:
            ends = (share(row[f"{name}_{end}"], 2) for end in ("lower", "upper"))
            cells += [share(row[name]), "–".join(ends)]
        rows.append(cells)
    return rows


def coefficient_cells(fit: FactorFit) -> list[list[str]]:
    """Give a vector autoregression's coefficients and t statistics as text, under a header."""
    change, params = "" if fit.options.form == "levels" else "Δ", fit.params
    t = params / fit.bse
    rows = [["Term", f"{change}Y equation", "t", f"{change}I equation", "t"]]
    for term in params.index:
        pairs = ((number(params.at[term, f]), f"{t.at[term, f]:.2f}") for f in FACTORS)
        rows.append([term, *(cell for pair in pairs for cell in pair)])
    return rows


def summary_lines(results: Results, leads: bool) -> list[str]:
    """Give the terminal's lines. A VAR that leads its study shows its equations and forecast.

    The expected loss of a model that leads is left to the run's conclusion.
    """
    fit, stress = results.fit, results.stress
    lines = [] if leads else [expected_words(results)]
    if stress:
        worst = stress.losses[stress.worst].expected_loss
        weighted = stress.weighted_loss
        lines.append(
            f"The worst scenario, {scenario_label(results, stress.worst)}, loses {share(worst)}"
            + ("." if weighted is None else f"; all of them, weighted, {share(weighted)}.")
        )
        if worst > 1 >= results.losses.cumulative["value_at_risk"].iloc[-1]:
            lines.append(beyond_balances(worst))
    if fit.sample.anchored:
        return lines
    heading = f"{fit.description}, {fit.lag_choice}, on {span(fit.factors)}"
    if not leads:
        brief = f"It is a {heading}. σ = {number(fit.sigma, 3)} is assumed."
        return lines if stress else [*lines, brief]
    equations = coefficient_cells(fit)
    shown = text_table(equations[: 1 + _MOST_TERMS], indent=2).splitlines()
    if (rest := len(equations) - len(shown)) > 0:
        shown.append(f"  and {counted(rest, 'more term')}, in factor_coefficients.csv")
    return [
        "The factors are Y = −Φ⁻¹(default rate) and I = h⁻¹(LGD; σ). High values mean low losses.",
        f"{heading}:",
        *shown,
        sigma_words(results),
        *text_table(forecast_cells(results, 3), indent=2).splitlines(),
        *lines,
    ]
