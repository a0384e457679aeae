import numpy as np
import pandas as pd
import pytest

import calib

pytestmark = pytest.mark.usefixtures("undrawn")

POOL = {"loan": 90, "collateral": 100, "horizon": 2, "rate": 0.02, "collateral_yield": 0.02}


@pytest.fixture(scope="module")
def pair(hong_kong):
    return tuple(one["2019":"2023"] * np.pi / 3 for one in hong_kong)


@pytest.fixture(scope="module")
def run(pair, tmp_path_factory):
    rates, prices = pair
    return calib.run_series(
        rates[::-1].rename('my "rate"').to_timestamp(),
        prices,
        name="mine",
        out=tmp_path_factory.mktemp("series"),
        mapping="exact",
        draws=np.int64(99),
        provision=POOL,
        breaks={"default_rate": [pd.Period("2021-01")]},
    )


def test_series_reach_a_run_unchanged_and_it_verifies(run, pair):
    kept = pd.read_csv(run.folder / "series.csv", dtype=str)
    assert list(map(float, kept["value"])) == [*pair[0], *pair[1]]
    direct = calib.calibrate(*pair, mapping="exact").parameters
    assert vars(calib.load_parameters(run.folder)) == pytest.approx(vars(direct))
    assert calib.verify_run(run.folder).exact


def test_a_run_shows_a_short_summary(run):
    assert len(repr(run)) < 900
    assert all(words in repr(run) for words in (str(run.name), "report.html"))


def test_frames_make_a_panel_whose_names_stay_text(simulated, tmp_path):
    rates, prices = (
        one.iloc[:, :4].set_axis(["=A1", "01001", "Total", "NA"], axis=1) for one in simulated
    )
    rates = rates.copy()
    rates.iloc[:3, 0] = np.nan
    run = calib.run_series(rates, prices.iloc[:, 0], name="p", unit="percent", out=tmp_path)
    assert list(run.record["segments"]) == list(rates)
    assert calib.load_outlook(run.folder, "01001").default_rate == rates["01001"].iloc[-1] / 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rates: {"default_rate": rates.drop("2020-03")}, "no value for 2020-03"),
        (lambda rates: {"default_rate": rates.to_numpy()}, "must be a pandas Series"),
        (lambda rates: {"default_rate": rates * 1e4}, "default_rate"),
        (
            lambda rates: {"default_rate": pd.concat([rates] * 2, axis=1, keys=["a", "a"])},
            "repeats a",
        ),
        (lambda _: {"provison": POOL}, "Did you mean 'provision'"),
        (lambda _: {"provision": POOL | {"loan": np.nan}}, "provision.loan"),
        (lambda _: {"breaks": ["2020-01"]}, "name their series"),
        (lambda rates: {"factor_model": {"lgd": rates}}, '"series"'),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(pair, tmp_path, change, message):
    given = {"default_rate": pair[0], "house_price": pair[1]} | change(pair[0])
    with pytest.raises(calib.CalibError, match=message):
        calib.run_series(**given, name="x", out=tmp_path)
    assert not list(tmp_path.iterdir())
