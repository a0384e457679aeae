import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.parameter_file import load_parameter_file

FIXTURES = Path(__file__).parents[1] / "fixtures"
LATEST = FIXTURES / "release-0.3.0" / "run"


@pytest.mark.filterwarnings("ignore:This recommended set holds")
@pytest.mark.parametrize(("release", "floored"), [("0.2.0", False), ("0.3.0", True)])
def test_both_ways_to_a_recommended_set_price_as_the_run_did(release, floored):
    run = FIXTURES / f"release-{release}" / "run"
    loan = {"balance": 40_000, "collateral": 100_000, "interest_rate": 0.04, "pd": 0.02}
    loans = pd.DataFrame([loan | {"remaining_years": 20, "stage": 2}])
    outlook = calib.load_outlook(run)
    sets = [calib.load_parameters(run, horizon=3), outlook.parameters(3)]

    def loss(parameters, **stated):
        return calib.expected_credit_loss(parameters, loans, default_rate=0.01, **stated).ecl[0]

    assert loss(sets[0]) == loss(sets[1])
    assert (loss(sets[0]) > loss(sets[0], lgd_floor=0)) == floored
    for shown in (*sets, outlook, calib.load_parameters(run)):
        assert ("predates_lgd_floor=True" in repr(shown)) != floored


@pytest.mark.parametrize("in_force", [None, "recommended", "published"])
def test_a_horizon_gives_the_set_in_force_unless_another_is_named(tmp_path, in_force):
    record = json.loads((LATEST / "parameters.json").read_text())
    path = tmp_path / "parameters.json"
    path.write_text(
        json.dumps(record | ({"pricing": {"parameters": in_force}} if in_force else {}))
    )
    sets = {"published": record["parameters"], "recommended": record["outlook"]["parameters"]["3"]}
    assert vars(calib.load_parameters(path)) == sets["published"]
    for named in (None, *sets):
        loaded = calib.load_parameters(path, horizon=3, parameters=named)
        assert vars(loaded) == pytest.approx(sets[named or in_force or "recommended"])
    for wrong in ({"parameters": "recommended"}, {"parameters": "best"}, {"horizon": -1}):
        with pytest.raises(calib.CalibError, match=r"horizon|parameters"):
            calib.load_parameters(path, **wrong)


@pytest.mark.parametrize("load", [calib.load_parameters, calib.load_outlook, load_parameter_file])
def test_loaders_warn_of_a_run_that_was_edited(tmp_path, load):
    run = shutil.copytree(LATEST, tmp_path / "run")
    whole = repr(load(run))
    (run / "parameters.csv").write_text("edited")
    for path in (run, run / "parameters.json"):
        with pytest.warns(UserWarning, match=r"parameters\.csv was changed") as caught:
            assert repr(load(path)) == whole
        assert [one.filename for one in caught] == [__file__]
    (run / "manifest.json").write_text("{")
    with pytest.warns(UserWarning, match=r"manifest\.json was damaged"):
        load(run)
