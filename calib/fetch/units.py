"""Bringing a download to the unit of the column that it goes into."""

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.series.splicing import spans

# Revisions move the typical figure by far less than this factor. A new base moves it by more.
_MOST_REVISION = 1.1


def typical_ratio(old: pd.Series, new: pd.Series) -> float | None:
    """The median of new over old, in the periods where both have a figure other than 0."""
    if old.index.freq != new.index.freq:
        return None
    ratios = (new.replace(0, np.nan) / old.replace(0, np.nan)).dropna()
    return float(ratios.median()) if len(ratios) else None


def percent_factor(
    name: str, old: pd.Series | None, new: pd.Series, divisor: int | None, percent: bool
) -> float:
    """What to multiply a download by, for a column whose figures are rates times ``divisor``.

    The download is in percent if the publisher is known to say so (``percent``), or if the periods
    that it shares with the column show it. A column without a unit takes it as it comes.
    """
    if divisor is None or divisor == 100:
        return 1.0
    if percent:
        return divisor / 100
    ratio = None if old is None else typical_ratio(old, new)
    if ratio is None:
        raise CalibError(
            f"The study reads {name!r} as {'fractions' if divisor == 1 else 'basis points'}. The "
            "download does not state its unit, and the file shares no period with it that would "
            'show it. Publishers mostly give percent: if this one does, set unit = "percent". '
            "Otherwise type one of its figures into the file, in the study's unit."
        )
    return divisor / 100 if 0.5 < ratio * divisor / 100 < 2 else 1.0


def refuse_two_bases(name: str, old: pd.Series, new: pd.Series) -> None:
    """Old figures are not kept beside a download that has moved all the others."""
    kept = old.dropna().index.difference(new.index)
    shared = old.dropna().index.intersection(new.dropna().index)
    ratio = typical_ratio(old, new)
    if len(kept) and len(shared) > 2 and ratio and not 1 / _MOST_REVISION < ratio < _MOST_REVISION:
        raise CalibError(
            f"The download's figures for {name!r} are typically {ratio:.3g} times the file's, and "
            f"it lacks {spans(kept)}, so the column would mix two units, bases or series. Check "
            "the address and unit, or give the download a file of its own and splice the two."
        )
