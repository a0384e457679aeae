"""``python -m benchmarks.outlook.headline README.md`` writes the scores that the README shows."""

import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.outlook import histories, records

OPENING, CLOSING = "<!-- scores -->", "<!-- /scores -->"


def bundled_rows() -> list[list[str]]:
    """Score the two bundled histories, three years ahead."""
    scores = records.summed_up(records.forecasts(histories.bundled(), [3]), pooled=False).loc[3]
    shown = [
        ("How often the 90% range held the default rate", "rate_coverage", ".0%"),
        ("How often it held house prices", "price_coverage", ".0%"),
        ("Predicted loss over actual loss (1 is right)", "loss_ratio", ".2g"),
    ]
    return [
        [f"{label}, in Hong Kong and the US", *(f"{x:{form}}" for x in _both(scores[column]))]
        for label, column, form in shown
    ]


def unseen_row() -> list[str]:
    """Score the only histories on which no part of the model was chosen, as ``booms`` does."""
    unseen = [replace(one, years=10.25) for one in histories.unseen_countries()]
    made = records.forecasts(histories.with_consumer_prices(unseen), [3])
    scores = records.summed_up(made, pooled=True).loc[3]
    label = (
        f"Error in house prices (lower is better), in {scores.price_forecasts['outlook']} "
        "forecasts, mostly before 1980, that played no part in choosing the model"
    )
    return [label, *(f"{x:.2f}" for x in _both(scores.price_crps_ratio))]


def with_table(page: str, rows: list[list[str]]) -> str:
    """Put the rows between the page's two markers, in place of whatever stands there."""
    before, _, rest = page.partition(OPENING)
    _, found, after = rest.partition(CLOSING)
    if not found:
        raise SystemExit(f"The page needs a line {OPENING}, and then a line {CLOSING}.")
    header = [["Forecasts three years ahead", "recommended", "published"], ["---", "---:", "---:"]]
    table = "".join(f"| {' | '.join(row)} |\n" for row in [*header, *rows])
    return f"{before}{OPENING}\n\n{table}\n{CLOSING}{after}"


def _both(by_method: dict[str, float]) -> list[float]:
    return [by_method["outlook"], by_method["published"]]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not histories.SAMPLES.is_dir():
        raise SystemExit("Name the page to write. The last score needs the files in ../shared.")
    file = Path(sys.argv[1])
    text = with_table(file.read_text(encoding="utf-8"), [*bundled_rows(), unseen_row()])
    file.write_text(text, encoding="utf-8")
