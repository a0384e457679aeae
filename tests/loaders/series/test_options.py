"""Lists of labels, the publisher's own markers, and a series that turns quarterly."""

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.loaders.options import Source
from calib.loaders.series.source import load_source
from tests.loaders.writers import assert_same, known, lines

SERIES = known()
AREAS = (
    "date,area,rate\n"
    + lines("{p},Old name,{v}", "", SERIES[:10])
    + lines("{p},New name,{v}", "", SERIES[10:])
    + lines("{p},Other,{v}", "", 2 * SERIES)
)


def test_where_takes_a_list(read, saved, cli):
    assert_same(read(AREAS, where={"area": ["Old name", "new name"]}), SERIES)
    panel = read(AREAS, by="area", where={"area": ["Other", "New name"]})
    assert set(panel.columns) == {"Other", "New name"}
    done = cli("read", saved(AREAS), "--where", "area=Old name", "--where", "area=New name")
    assert "2001-01 to 2002-12, 24 values" in done.out


@pytest.mark.parametrize(
    ("labels", "cause"),
    [(["Other", "Od name"], "Od name"), ([], "is empty"), (["Other", "New name"], "several")],
)
def test_a_list_that_gives_no_one_series(read, labels, cause):
    with pytest.raises(CalibError, match=cause):
        read(AREAS, where={"area": labels})


def test_a_series_that_turns_quarterly_can_be_read_at_the_quarters_ends(read):
    months = known(48)
    content = lines(series=months[(months.index < "2003-01") | (months.index.month % 3 == 0)])
    source = Source(path="a.csv", frequency="quarterly")
    loaded = load_source(source, lambda _: content.encode(), role="driver")
    assert_same(loaded.series, months[2::3].set_axis(pd.period_range("2001Q1", "2004Q4", freq="Q")))
    assert [finding.code for finding in loaded.findings] == ["other-frequency-ignored"]
    with pytest.raises(CalibError, match="is monthly, not quarterly"):
        read(lines(series=months), frequency="quarterly")
