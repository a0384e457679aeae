"""The figures of [factor_model] that are followed from run to run."""

from calib.sections.kind import Quantity

FIGURES = tuple(
    Quantity(
        name,
        label,
        meaning,
        ("factor_model", *place),
        rate=True,
        phrase=f"the factor model's {label[0].lower()}{label[1:]}",
        headline=2 * name.endswith("loss"),
    )
    for name, label, meaning, place in (
        (
            "forecast_default_rate",
            "Forecast rate",
            "at the horizon",
            ("forecast", -1, "default_rate"),
        ),
        ("forecast_lgd", "Forecast LGD", "at the horizon", ("forecast", -1, "lgd")),
        ("expected_loss", "Expected loss", "to the horizon", ("cumulative_loss", "expected_loss")),
        ("weighted_loss", "Weighted loss", "over the scenarios", ("weighted_loss",)),
    )
)
