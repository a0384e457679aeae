import json
import subprocess
import sys

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.stored.factor_model import load_factor_model, save_factor_model
from tests.factors.cases import price_path, us_fit


@pytest.mark.parametrize("form", ["levels", "differences", "vecm"])
@pytest.mark.parametrize("uncertain", [False, True])
def test_a_saved_model_gives_the_same_forecasts(tmp_path, form, uncertain):
    model = us_fit(driven=True, form=form, trend="ct", parameter_uncertainty=uncertain, seed=7)
    save_factor_model(model, tmp_path)
    loaded = load_factor_model(tmp_path / "parameters.json")
    for exog in (None, price_path(-0.01)):
        before, after = (x.forecast(8, exog=exog, paths=500) for x in (model, loaded))
        pd.testing.assert_frame_equal(before, after, check_exact=True)
    assert "fitted to 2018Q1" in loaded.summary()


def test_loading_and_forecasting_stay_light(tmp_path):
    save_factor_model(us_fit(driven=True), tmp_path)
    script = (
        "import sys, calib.sections.factor_model.keys\n"
        "from calib.stored.factor_model import load_factor_model\n"
        "load_factor_model(sys.argv[1]).forecast(4)\n"
        "print({'statsmodels', 'arch', 'matplotlib'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True)
    assert output.strip() == "set()"


def test_saving_replaces_only_a_saved_model(tmp_path):
    file = tmp_path / "model.json"
    save_factor_model(us_fit(), file)
    save_factor_model(us_fit(sigma=0.24), file)
    assert load_factor_model(file).sigma == 0.24
    run = json.dumps(json.loads(file.read_text()) | {"provenance": {}, "factor_model": None})
    file.write_text(run)
    with pytest.raises(CalibError, match="Choose another path"):
        save_factor_model(us_fit(), file)
    assert file.read_text() == run
    with pytest.raises(CalibError, match="no factor model"):
        load_factor_model(file)


@pytest.mark.parametrize(
    "damage",
    [
        {"sigma": -1},
        {"coefficients": [[1, 2]]},
        {"covariance": [[1, 2], [2, 1]]},
        {"coefficient_root": []},
        {"driver_covariance": []},
        {"recent": [[2, 0]]},
        {"last_period": "soon"},
        {"last_period": ""},
        {"frequency": "D"},
        {"frequency": "often"},
    ],
    ids=str,
)
def test_a_damaged_file_is_refused(tmp_path, damage):
    file = tmp_path / "model.json"
    save_factor_model(us_fit(driven=True), file)
    content = json.loads(file.read_text())
    content["factor_model"]["process"] |= damage
    file.write_text(json.dumps(content))
    with pytest.raises(CalibError, match=r"model\.json, factor_model\.process"):
        load_factor_model(file)
