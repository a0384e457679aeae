"""The findings about a factor model's data and drivers that every form shares."""

from collections.abc import Iterator

from calib.errors import listing
from calib.factors.fitting.diagnostics import Diagnostics
from calib.factors.fitting.sample import Sample
from calib.findings import Finding
from calib.periods import span

FEW_OBSERVATIONS = 30
PROXY = (
    "a loss per late loan, and not a severity: many late loans cure, and losses are booked long "
    "after their defaults"
)


def shared_findings(sample: Sample, tests: Diagnostics) -> list[Finding]:
    return [*_idle_drivers(sample, tests), *_of_data(sample), *_breaks(sample)]


def limited_places(sample: Sample) -> tuple[int, str]:
    """How many values lie beyond a floor or cap, and where."""
    limited = sample.limited
    places = "; ".join(
        f"{label} in {listing(limited.index[limited[column]])}"
        for column, label in (("default_rate", "the default rate"), ("lgd", "LGD"))
        if limited[column].any()
    )
    return int(limited.to_numpy().sum()), places


def _idle_drivers(sample: Sample, tests: Diagnostics) -> Iterator[Finding]:
    idle = [name for name in sample.drivers if not tests.explains(name)]
    if not idle:
        return
    effect = (
        "A scenario's effect through it rests more on the prior than on these data."
        if sample.anchored
        else 'A scenario\'s effect through it is noise. Drop it, or try form = "anchored".'
    )
    yield Finding.of(
        "factor-drivers-explain-nothing",
        "warning" if len(idle) == len(sample.drivers) or not sample.anchored else "info",
        f"A driver of the stress model explains nothing: {listing(idle)}.",
        f"It helps to predict neither factor, at the 5% level. {effect}",
    )


def _of_data(sample: Sample) -> Iterator[Finding]:
    if sample.lgd_from == "loss_rate":
        yield Finding.of(
            "factor-lgd-proxy",
            "info",
            "The stress model's LGD is a proxy.",
            "The loss rate over the default rate is "
            f"{PROXY}. Use the loss forecast, and do not quote this LGD as that of a loan.",
        )
    first, last = sample.rates.index[[0, -1]]
    rate_spans = list(sample.spans.values())[:2]
    causes = []
    if any(start < first for start, _ in rate_spans):
        causes += [
            f"{x} starts in {first}." for x, ends in sample.spans.items() if ends[0] == first
        ]
    if any(end > last for _, end in rate_spans):
        causes += [f"{x} ends in {last}." for x, ends in sample.spans.items() if ends[1] == last]
    if causes:
        reason = "" if sample.anchored else ", which all its series cover"
        yield Finding.of(
            "factor-sample-trimmed",
            "info",
            f"The stress model uses only {span(sample.rates)}{reason}.",
            f"{' '.join(causes)} Forecasts start in {last + 1}. Extend the shorter series to "
            "use the rest.",
        )


def _breaks(sample: Sample) -> Iterator[Finding]:
    name = sample.inputs.collateral
    if name is None:
        return
    breaks = sample.inputs.collateral_settings.breaks_in(sample.history(name))
    if len(breaks):
        yield Finding.of(
            "factor-break-set-aside",
            "info",
            f"The stress model takes no break in {name} for a move in prices.",
            "In "
            f"{listing(breaks)} the index is taken to have moved as in the period before, and "
            "its earlier values are rescaled to match.",
        )
