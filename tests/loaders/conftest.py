import pytest

from calib.loaders.series.reading import read_panel, read_series


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Save text or bytes as the shared fixture does, but in one folder for all the cases.

    Its name is not the test's, whose words would match any message that names the file.
    """
    path = tmp_path_factory.mktemp("read") / "figures.dat"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    """Read content as a series, or with ``by`` as a panel."""

    def reader(content, **options):
        return (read_panel if "by" in options else read_series)(saved(content), **options)

    return reader
