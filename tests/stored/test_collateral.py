import json

import pytest

import calib


def test_a_file_without_the_walk_gets_it_from_its_fits(run_copy, hong_kong):
    path = run_copy / "parameters.json"
    record = json.loads(path.read_text())
    record.pop("collateral_random_walk", None)
    path = path.with_name("alone.json")
    path.write_text(json.dumps(record))
    refitted = calib.fit_collateral_process(hong_kong[1][:"2004-02"], draws=99).at_kappa(0)
    walk = calib.load_collateral_process(path, reversion=False)
    assert vars(walk) == pytest.approx(vars(refitted))
    assert calib.load_collateral_process(path).kappa > 0
