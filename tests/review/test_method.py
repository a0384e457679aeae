"""Consumer prices and unemployment in a study, and a change of the outlook's method."""

import numpy as np
import pandas as pd
import pytest

import calib
from calib.periods import parse_period
from calib.review.comparison import compare_snapshots
from calib.review.moves import PARTS
from calib.runs.pipeline import compute
from calib.study.from_series import study_with_series

POOL = {"loan": 90, "collateral": 100, "horizon": 3, "rate": 0.02, "collateral_yield": 0.02}


@pytest.fixture(scope="module")
def us(data):
    """Consumer prices are annual and end early. Unemployment is monthly, and runs on."""
    loans, economy = (
        pd.read_csv(data / f"us_{name}.csv", index_col=0) for name in ("mortgages", "economy")
    )
    loans, economy = (
        one.set_axis(pd.PeriodIndex(one.index, freq="Q"))["1994":] for one in (loans, economy)
    )
    yearly = economy["consumer_prices"].groupby(economy.index.asfreq("Y")).mean()
    monthly = economy["unemployment_rate"].resample("M").ffill() / 100
    return {
        "default_rate": loans["delinquency_rate"][:"2005Q4"] / 100,
        "house_price": loans["house_price_index"][:"2005Q4"],
        "consumer_prices": yearly[:"2004"],
        "unemployment": monthly[:"2006-08"],
    }


def outcome(series, as_of=None, **keys):
    tables = {key: {"series": one} for key, one in series.items()}
    for key in tables.keys() & {"default_rate", "unemployment"}:
        tables[key]["unit"] = "fraction"
    file = study_with_series({"name": "us", **tables, "provision": POOL, "draws": 99, **keys})
    return compute(file.study, file.text, file.inputs(), as_of=as_of and parse_period(as_of))


def causes(old, new):
    """The comparison, and the parts of the recommended provision's move that are not zero."""
    found = compare_snapshots(old.snapshot, new.snapshot)
    row = found.changes.set_index("quantity").loc["recommended_provision"]
    return found, {name: row[name] for name in PARTS if row[name]}


def provision(run):
    return run.record["outlook"]["provision"]["value"]


@pytest.fixture(scope="module")
def newest(us):
    return outcome(us)


def test_drivers_reach_the_outlook_and_its_track_record_but_do_not_date_it(newest, us):
    fitted = calib.fit_outlook(**us)
    assert newest.record["as_of"] == "2005Q4"
    assert newest.record["outlook"]["recommended"] == pytest.approx(vars(fitted.parameters(3)))
    scores = newest.tables["outlook_scores"]["price_crps"]
    assert list(scores) == pytest.approx(list(fitted.backtest().scores["price_crps"]), nan_ok=True)


def test_a_run_stores_what_the_boom_does(newest, us):
    boom, calm = newest.record["boom"], calib.fit_outlook(**us).without_boom()
    expected = calib.provision(calm.parameters(3), default_rate=calm.default_rate, **POOL)
    assert boom["provision_without_boom"] == pytest.approx(expected)
    assert boom["provision"] == provision(newest) > 2 * expected
    assert newest.tables["price_gap"].iloc[-1].tolist() == ["2005Q4", boom["price_gap"]]


def test_a_change_of_method_is_a_part_of_its_own(newest, us):
    held = outcome(us, method=1)
    first = calib.fit_outlook(us["default_rate"], us["house_price"], method=1)
    assert held.record["outlook"]["recommended"] == vars(first.parameters(3))
    assert (held.record["provenance"]["method"], "boom" in held.record) == (1, False)
    assert "drivers-unused" in {one.code for one in held.findings}
    found, parts = causes(held, newest)
    assert parts == {"changed_method": provision(newest) - provision(held)}
    assert "method changed from 1 to 2. That added" in found.conclusion
    assert found.settings["key"].tolist() == ["outlook.method"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda cpi: cpi * np.where(cpi.index.year == 2004, 1.02, 1), "revised_history"),
        (lambda _: None, "changed_settings"),
    ],
    ids=["revised", "removed"],
)
def test_a_change_in_a_driver_falls_in_its_own_part(newest, us, change, cause):
    series = us | {"consumer_prices": change(us["consumer_prices"])}
    other = outcome({key: one for key, one in series.items() if one is not None})
    assert list(causes(newest, other)[1]) == [cause]


def test_the_drivers_have_news_of_their_own(newest, us):
    cpi = us["consumer_prices"]
    found, parts = causes(outcome(us | {"consumer_prices": cpi[:-1]}), newest)
    at_the_same_pace = cpi.where(cpi.index.year < 2004, cpi["2003"] ** 2 / cpi["2002"])
    outlook = calib.fit_outlook(**us | {"consumer_prices": at_the_same_pace})
    expected = calib.provision(outlook.parameters(3), default_rate=outlook.default_rate, **POOL)
    row = found.bridge.set_index("figure").loc["recommended_provision"]
    assert list(parts) == ["new_observations"]
    assert row["other_news"] == pytest.approx(provision(newest) - expected)
    assert row["old"] + row["time"] == pytest.approx(expected)


def test_stating_an_earlier_methods_prior_is_a_setting(newest, us):
    priors = calib.OutlookPriors().model_dump()
    in_force = calib.fit_outlook(None, us["house_price"]).priors.model_dump()
    name = next(name for name in priors if priors[name] != in_force[name])
    found, parts = causes(newest, outcome(us, outlook={name: priors[name]}))
    assert list(parts) == ["changed_settings"]
    assert found.settings.iloc[0].tolist() == [f"outlook.{name}", "not set", str(priors[name])]


def test_a_panels_segments_have_shared_drivers_and_their_own(us):
    rate = us["unemployment"]
    rates = pd.DataFrame(dict.fromkeys("abc", us["default_rate"]))
    own = pd.DataFrame({"a": rate, "b": rate * np.linspace(1, 1.5, len(rate))})
    run = outcome(us | {"default_rate": rates, "unemployment": own})
    segments = run.record["segments"]
    alone = calib.fit_outlook(**us).parameters(3)
    assert segments["a"]["outlook"]["recommended"] == pytest.approx(vars(alone))
    assert segments["b"]["outlook"]["unemployment"] > segments["a"]["outlook"]["unemployment"]
    assert "[unemployment] has no segment 'c'" in segments["c"]["error"]
