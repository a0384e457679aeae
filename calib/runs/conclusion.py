"""The few sentences that open a report and the terminal's summary, in the committee's words."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from calib.common.formats import counted, moved_by, percent
from calib.periods import periods_per_year
from calib.report.blocks import Conclusion
from calib.review.triage import LIMIT, Triage
from calib.runs.pipeline import Outcome
from calib.sections.kind import PRICE, RATE
from calib.sections.part import Topic
from calib.study.series import WHOLE


def opening(outcome: Outcome) -> Conclusion:
    """Give a short paragraph for each of the committee's questions."""
    said: dict[Topic, list[str]] = defaultdict(list)
    for part in [*outcome.parts, *outcome.checks]:
        for topic, sentences in part.conclusion.items():
            said[topic].append(sentences)
    for part in outcome.parts:
        for topic, sentences in part.closing(outcome.record).items():
            said[topic].append(sentences)

    front = [part for part in outcome.checks if part.place == "front"]
    moved = [part.conclusion["movement"] for part in front if "movement" in part.conclusion]
    paragraphs = {
        "The allowance": said["allowance"],
        "What moved": moved or said["movement"] or list(_last_year(outcome)),
        "What is expected": said["expected"],
        "What it costs": said["result"] or list(_main_card(outcome)),
        "How far to trust it": said["evidence"],
        "What to decide": list(_decision(outcome.triage)),
    }
    return Conclusion({label: " ".join(texts) for label, texts in paragraphs.items() if texts})


def conclusion(outcome: Outcome) -> str:
    """The opening as plain text, with a line for each paragraph."""
    return "\n".join(opening(outcome).paragraphs.values())


def _main_card(outcome: Outcome) -> Iterator[str]:
    """A study with no parameters may have a loss from another model."""
    if any(part.lead for part in outcome.parts):
        return
    for card in next((part.cards for part in outcome.parts if part.cards), ())[:1]:
        yield f"{card.label} ({card.meaning}): {card.value}."


def _last_year(outcome: Outcome) -> Iterator[str]:
    """With no earlier run to compare, what the data did."""
    moves = []
    for key in (RATE, PRICE):
        series: pd.Series = outcome.snapshot.series.get((key, WHOLE))
        if series is None or len(series) <= periods_per_year(series.index):
            continue
        then, now = series.iloc[[-1 - periods_per_year(series.index), -1]]
        if key == PRICE:
            moves.append(f"house prices {moved_by(now / then - 1, 'rose', 'fell', 'were flat')}")
        elif percent(then) == percent(now):
            moves.append(f"the default rate stayed at {percent(now)}")
        else:
            moves.append(f"the default rate went from {percent(then)} to {percent(now)}")
    if moves:
        yield f"In the last year of the data, {' and '.join(moves)}."
    yield "No earlier run was compared."


def _decision(triage: Triage) -> Iterator[str]:
    counts = {"breached limit": len(triage.open_breaches), "serious finding": len(triage.undecided)}
    items = [counted(count, noun) for noun, count in counts.items() if count]
    if items:
        yield f"A decision is needed on {' and '.join(items)}."
    elif not triage.accepted_breaches:
        yield "Nothing needs a decision."
    if triage.accepted_breaches:
        breaches = counted(len(triage.accepted_breaches), "breached limit")
        approver = triage.decisions[LIMIT].approved_by or "The study"
        yield f"{approver} has signed off {breaches}."
    if warnings := len(triage.open) - len(triage.undecided):
        yield f"Read the {counted(warnings, 'warning').removeprefix('1 ')} before signing."
