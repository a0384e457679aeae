from types import SimpleNamespace

import pandas as pd
import pytest

from benchmarks.made_up_book import made_up_book
from calib.periods import parse_period
from calib.runs import pipeline
from calib.sections.calibration import run as calibration
from calib.sections.context import series_bytes
from calib.sections.outlook import run as outlook
from calib.sections.part import Part
from calib.study.from_series import study_with_series

BOOKS = ("loans", "overlays")
ASSUMED = {"dispersion": 0.2, "sale_discount": 0.25, "cost": 0.1, "cure": 0.5, "liquidation": 1.5}


@pytest.fixture(scope="package")
def market(data):
    """The US default rate and house prices, from 2008 to 2025Q2."""
    table = pd.read_csv(data / "us_mortgages.csv", index_col=0)
    table = table.set_axis(pd.PeriodIndex(table.index, freq="Q"))["2008":"2025Q2"]
    return table["delinquency_rate"] / 100, table["house_price_index"]


@pytest.fixture(scope="package")
def loans(market):
    """A small book at 2025Q1, with a good many loans in each stage."""
    book = made_up_book(120, market[1][:"2025Q1"], seed=3)
    book.loc[::15, ["stage", "pd"]] = 3, 1
    return book


@pytest.fixture(scope="package")
def keys():
    """The keys of [loans], but for the tape."""
    return {"currency": "USD", "by": ["region"], **ASSUMED}


def nothing():
    return Part(record={})


def once_for_each_market(run):
    """The market's sections are slow, and most of these runs differ only in their books."""
    done = {}

    def once(spec, context):
        tables = {name: one for name, one in context.tables.items() if name not in BOOKS}
        key = series_bytes(context.house_price), repr(tables)
        if key not in done:
            done[key] = run(spec, context), dict(context.known)
        part, shared = done[key]
        context.known.update(shared)
        return part

    return once


@pytest.fixture(scope="package")
def outcome(market, loans, keys):
    """Computes the run of a book, without drawing its report. ``changed`` are keys of [loans]."""
    fits = {section: once_for_each_market(section.run) for section in (calibration, outlook)}

    def run(tape=loans, *, as_of="2025Q1", previous=None, prices=market[1], tables=None, **changed):
        file = study_with_series(
            {
                "name": "book",
                "default_rate": {"series": market[0], "unit": "fraction"},
                "house_price": {"series": prices},
                "estimation": {"draws": 99},
                "loans": {"tape": tape, **keys, **changed},
                **(tables or {}),
            }
        )
        options = {"as_of": parse_period(as_of), "previous": previous and previous.snapshot}
        with pytest.MonkeyPatch.context() as patch:
            for section, once in fits.items():
                patch.setattr(section, "run", once)
            # The comparison of the market's own figures, and the limits, are in tests/review.
            patch.setattr(pipeline, "comparison_along", lambda *_: SimpleNamespace(part=nothing))
            patch.setattr(pipeline, "checked_limits", lambda triage, *_: (triage, nothing()))
            return pipeline.compute(file.study, file.text, file.inputs(), **options)

    return run


@pytest.fixture(scope="package")
def opening(outcome):
    return outcome()
