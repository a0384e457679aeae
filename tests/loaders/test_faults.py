"""Small made-up files, each of a kind that was once misread or wrongly refused."""

import json
from pathlib import Path

import pytest

from calib.errors import CalibError
from calib.loaders.series.reading import read_panel, read_series

FOLDER = Path(__file__).parent / "faults"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


def cases(readable):
    chosen = [case for case in CASES if ("count" in case) == readable]
    return pytest.mark.parametrize("case", chosen, ids=[case["file"] for case in chosen])


@cases(readable=True)
def test_the_right_values(case):
    if "panel_column" in case:
        series = read_panel(FOLDER / case["file"], **case["options"])[case["panel_column"]]
    else:
        series = read_series(FOLDER / case["file"], **case["options"])
    ends = [[str(series.index[i]), series.iloc[i]] for i in (0, -1)]
    assert [len(series), *ends] == [case["count"], case["first"], case["last"]]
    assert series.sum() == pytest.approx(case["sum"], abs=1e-9)


@cases(readable=False)
def test_the_right_refusal(case):
    with pytest.raises(CalibError) as caught:
        read_series(FOLDER / case["file"], **case["options"])
    message = str(caught.value).replace(case["file"], "")
    assert all(word in message for word in case["refusal_must_name"])
    assert not any(word in message for word in case.get("refusal_must_not_say", ()))
