"""The factor model in brief: its cards, its lines in the terminal, and its names for things."""

from calib.common.formats import percent
from calib.factors.forecasting.stress import Stress
from calib.periods import span
from calib.report.blocks import Card
from calib.sections.factor_model.results import Results

_LEAST_SHOWN = 1e-5


def share(value: float) -> str:
    """A rate or a loss as a percentage, without the digits of one that is next to nothing."""
    return f"< {percent(_LEAST_SHOWN, 1)}" if 0 < value < _LEAST_SHOWN else percent(value)


def scenario_label(results: Results, name: str) -> str:
    """A scenario's name, with what it repeats or that it is made up."""
    if name in results.repeats:
        return f"{name} ({' to '.join(results.repeats[name])} again)"
    return f"{name} (illustrative)" if name in results.illustrative else name


def headline_cards(results: Results) -> list[Card]:
    """Three fill a row: the expected loss, and the two that say the most beside it."""
    forecast, losses, stress = results.forecast, results.losses, results.stress
    tail = share(losses.cumulative["value_at_risk"].iloc[-1])
    tail = f"{100 * losses.confidence:g}% value at risk {tail}"
    cards = [Card("Expected loss", share(losses.expected_loss), span(forecast), tail)]
    if stress:
        weighted = stress.weighted_loss
        cards.append(
            Card(
                "Stress loss",
                share(stress.losses[stress.worst].expected_loss),
                stress.worst,
                "" if weighted is None else f"all scenarios, weighted: {share(weighted)}",
            )
        )
    for replay in results.replays[:1]:
        actual = f"actual loss {share(replay.actual_loss)}"
        cards.append(
            Card("Replayed loss", share(replay.expected_loss), span(replay.forecast), actual)
        )
    end = forecast.iloc[-1]
    cards += [
        Card(
            results.fit.titles[name],
            share(end[name]),
            f"expected in {forecast.index[-1]}",
            f"{100 * results.level:g}% band {share(end[f'{name}_lower'])} to "
            f"{share(end[f'{name}_upper'])}",
        )
        for name in ("default_rate", "lgd")
    ]
    return cards[:3]


def expected_words(results: Results) -> str:
    """What is lost without a scenario."""
    losses = results.losses
    return (
        f"The stress model expects losses of {share(losses.expected_loss)} of balances over "
        f"{span(results.forecast)}, with a {100 * (1 - losses.confidence):g}% chance of more than "
        f"{share(losses.cumulative['value_at_risk'].iloc[-1])}."
    )


def scenario_words(results: Results, stress: Stress) -> str:
    """What each scenario loses."""
    each = [f"{name} {share(x.expected_loss)}" for name, x in stress.losses.items()]
    text = f"Its {'illustrative ' if results.illustrative else ''}scenarios lose: {', '.join(each)}"
    if stress.weighted_loss is not None:
        text += f"; weighted, {share(stress.weighted_loss)}"
    return f"{text}."


def summary_lines(results: Results) -> list[str]:
    """For the terminal."""
    lines = [expected_words(results)]
    if results.stress:
        lines.append(scenario_words(results, results.stress))
    if results.then_and_now:
        lines.append(results.then_and_now)
    for replay in results.replays[:1]:
        lines.append(
            f"As a check, it replays {span(replay.forecast)} with a loss of "
            f"{share(replay.expected_loss)}, where {share(replay.actual_loss)} was lost."
        )
    return lines
