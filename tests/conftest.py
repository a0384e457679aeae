from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of bundled tables and studies."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def samples():
    """The publishers' own files, which are third parties' and so not in the repository."""
    folder = ROOT.parent / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the publishers' sample files are not in ../shared/samples")
    return folder
