"""The few sentences that open a report: the result, its move, the evidence, and what to decide."""

from pathlib import PureWindowsPath

import pandas as pd

from calib.common.formats import percent
from calib.periods import periods_per_year
from calib.runs.pipeline import Outcome
from calib.sections.kind import PRICE, RATE
from calib.study.series import WHOLE


def conclusion(outcome: Outcome) -> str:
    said = {k: v for part in [*outcome.parts, *outcome.checks] for k, v in part.conclusion.items()}
    result = said.get("result") or _from_cards(outcome)
    sentences = [
        f"For {subject(outcome)}, {result}",
        said.get("movement") or _last_year(outcome),
        said.get("evidence"),
        _decision(outcome),
    ]
    return " ".join(filter(None, sentences))


def subject(outcome: Outcome) -> str:
    """The segment, and the series as their files name them."""
    study = outcome.snapshot.study
    segment = (
        ", ".join(map(str, study.default_rate.where.values())) if study.default_rate.where else ""
    )
    names = []
    for key, table in ((RATE, study.default_rate), (PRICE, study.house_price)):
        if table:
            series = outcome.snapshot.series.get((key, WHOLE))
            own = [] if series is None else [str(series.name or "")]
            picked = [str(x) for x in (table.where or {}).values()]
            words = [
                word for word in dict.fromkeys([*own, *picked]) if word and word not in segment
            ]
            names.append(table.label or ", ".join(words) or PureWindowsPath(table.path).stem)
    return f"{study.name if study.is_panel else segment or study.name} ({' against '.join(names)})"


def _from_cards(outcome: Outcome) -> str:
    cards = next((part.cards for part in outcome.parts if part.cards), ())
    figures = [f"{one.label.lower()} {one.value} ({one.meaning})" for one in cards]
    return (
        f"the main figures are: {'; '.join(figures)}." if figures else "no model could be fitted."
    )


def _last_year(outcome: Outcome) -> str:
    """With no earlier run to compare, what the data did."""
    moves = []
    for key in (RATE, PRICE):
        series: pd.Series = outcome.snapshot.series.get((key, WHOLE))
        if series is None or len(series) <= periods_per_year(series.index):
            continue
        then, now = series.iloc[[-1 - periods_per_year(series.index), -1]]
        if key == PRICE:
            moves.append(f"house prices moved by {now / then - 1:+.1%}")
        else:
            moves.append(f"the default rate went from {percent(then, 2)} to {percent(now, 2)}")
    data = f"; in the data's last year {' and '.join(moves)}" * bool(moves)
    return f"It was not compared with an earlier run{data}."


def _decision(outcome: Outcome) -> str:
    breaches = len(outcome.record.get("limits", {}).get("breaches", ()))
    found = outcome.triage.open
    serious = [one for one in found if one.severity == "serious"]
    items = [f"{breaches} breached limit{'s' * (breaches != 1)}"] * bool(breaches)
    items += [f"{len(serious)} serious finding{'s' * (len(serious) != 1)}"] * bool(serious)
    if items:
        such = ", such as" if len(serious) > 1 else ":"
        first = f"{such} “{serious[0].headline}”" if serious else "."
        return f"A decision is needed on {' and '.join(items)}{first}"
    warned = f", though {len(found)} warning{'s are' if len(found) > 1 else ' is'} worth reading"
    return f"Nothing needs a decision{warned * bool(found)}."
