"""Most tests run the same few markets, so the slowest steps are computed once for equal arguments.

The tests of those steps call them directly, and the frozen runs check that they repeat.
"""

import io
import pickle
from hashlib import sha256
from pkgutil import resolve_name

import pytest

from calib.pricing.credit_loss.pricer import Pricer

SLOW_STEPS = (
    "calib.outlook.history.posteriors",
    "calib.sections.calibration.run.diagnose",
    "calib.sections.calibration.shared.parameter_uncertainty",
)


def fingerprint(value):
    pickler = pickle.Pickler(content := io.BytesIO())
    pickler.fast = True  # equal values give equal bytes, whichever objects they share
    pickler.dump(value)
    return sha256(content.getvalue()).digest()


def remembering(step):
    """Each caller gets its own copy of the result."""
    results = {}

    def remembered(*arguments, **options):
        key = fingerprint((arguments, options))
        if key not in results:
            results[key] = pickle.dumps(step(*arguments, **options))
        return pickle.loads(results[key])

    return remembered


@pytest.fixture(autouse=True, scope="session")
def shared_steps():
    start, tables = Pricer.__init__, {}

    def with_shared_tables(pricer, *arguments):
        start(pricer, *arguments)
        pricer._tables = tables.setdefault(fingerprint((pricer.model, pricer.default_rate)), {})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Pricer, "__init__", with_shared_tables)
        for name in SLOW_STEPS:
            patch.setattr(name, remembering(resolve_name(name)))
        yield
