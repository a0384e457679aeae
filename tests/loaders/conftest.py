import pytest

from calib.loaders.series import read_panel, read_series


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name that says nothing of the format."""

    def save(content):
        path = tmp_path / "figures.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    """Read content as a series, or with ``by`` as a panel."""

    def reader(content, **options):
        return (read_panel if "by" in options else read_series)(saved(content), **options)

    return reader
