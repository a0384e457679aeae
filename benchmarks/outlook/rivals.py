"""AutoARIMA and AutoETS, run by the Python that STATSFORECAST_PYTHON names, and remembered."""

import hashlib
import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calib.periods import periods_per_year

PYTHON = os.environ.get("STATSFORECAST_PYTHON")
MODELS = ("AutoARIMA", "AutoETS")
_CACHE = Path(tempfile.gettempdir()) / "calib-statsforecast"


def run(samples: Sequence[pd.Series]) -> list[dict[str, Any]]:
    """Each model's forecasts of the logs of each sample, computed now."""
    assert PYTHON is not None
    done = subprocess.run(
        [PYTHON, "-I", Path(__file__).with_name("automatic.py")],
        input=json.dumps([[np.log(s).tolist(), periods_per_year(s.index)] for s in samples]),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def remembered(samples: Sequence[pd.Series]) -> list[dict[str, Any]]:
    """As ``run``, but each sample is fitted only once on a machine: there are thousands."""
    _CACHE.mkdir(exist_ok=True)
    files = [_CACHE / hashlib.sha256(s.to_numpy().round(12).tobytes()).hexdigest() for s in samples]
    new = [place for place, file in enumerate(files) if not file.exists()]
    for place, found in zip(new, run([samples[i] for i in new]) if new else [], strict=True):
        files[place].write_text(json.dumps(found))
    return [json.loads(file.read_text()) for file in files]
