"""statsforecast's automatic models. This script runs in an environment of its own.

It reads a JSON list of [logs, periods a year] and writes, for each and for each model, the mean
and deviation at every year up to three, and the processor time of the fit.
"""

import json
import sys
import time
import warnings

import numpy as np
from statsforecast.models import AutoARIMA, AutoETS

Z_90 = 1.6448536269514722


def forecasts(logs: list[float], per_year: int) -> dict[str, dict[str, object]]:
    found = {}
    for model in (AutoARIMA, AutoETS):
        start = time.process_time()
        try:
            band = model().forecast(y=np.array(logs), h=3 * per_year, level=[90])
        except Exception:  # statsforecast raises no narrower class when it finds no model
            band = dict.fromkeys(("mean", "lo-90", "hi-90"), np.full(3 * per_year, np.nan))
        years = slice(per_year - 1, None, per_year)
        found[model.__name__] = {
            "mean": band["mean"][years].tolist(),
            "sd": ((band["hi-90"] - band["lo-90"])[years] / (2 * Z_90)).tolist(),
            "seconds": time.process_time() - start,
        }
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for job in json.load(sys.stdin):
        print(json.dumps(forecasts(*job)), flush=True)
