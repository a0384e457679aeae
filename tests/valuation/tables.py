"""Most tests price in the same few markets, whose tables are slow to make."""

import pickle
from hashlib import sha256

import pytest

from calib.pricing.credit_loss.pricer import Pricer

_TABLES = {}


@pytest.fixture(autouse=True, scope="module")
def shared_tables():
    """Pricers of the very same model and starting rate have one store of tables."""
    start = Pricer.__init__

    def sharing(pricer, *arguments):
        start(pricer, *arguments)
        key = sha256(pickle.dumps((pricer.model, pricer.default_rate))).digest()
        pricer._tables = _TABLES.setdefault(key, {})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Pricer, "__init__", sharing)
        yield
