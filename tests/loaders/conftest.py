import pytest

from calib.loaders.series.reading import read_panel, read_series


@pytest.fixture
def read(saved):
    """Read content as a series, or with ``by`` as a panel."""

    def reader(content, **options):
        return (read_panel if "by" in options else read_series)(saved(content), **options)

    return reader
