"""The series behind a run, by segment and by their key in the study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.series.source import Role, load_panel_source, load_source
from calib.periods import FREQUENCY_CODES, month_ending, parse_period, periods_per_year
from calib.sections.context import Pair
from calib.sections.kind import RATE
from calib.sections.panel.pairing import paired
from calib.study.file import SeriesTable, Study

WHOLE = ""
"""The segment of a series that is not split."""

SeriesSet = dict[tuple[str, str], pd.Series]
"""By (key in the study, segment)."""


@dataclass(frozen=True)
class Read:
    """One series table of a study. Text in place of a series is why it could not be read."""

    segments: dict[str, pd.Series | str]
    findings: dict[str, tuple[Finding, ...]]
    description: str

    def series(self, key: str) -> SeriesSet:
        return {(key, name): one for name, one in self.segments.items() if not isinstance(one, str)}


def read_table(
    table: SeriesTable, key: str, read_file: Callable[[str], bytes], as_of: pd.Period | None
) -> Read:
    """[default_rate] or [house_price], whole or by segment."""
    role: Role = "rate" if key == RATE else "price"
    if table.by is None:
        one = load_source(table, read_file, role=role, as_of=as_of)
        return Read({WHOLE: one.series}, {WHOLE: one.findings}, one.description)
    many = load_panel_source(table, read_file, by=table.by, role=role, as_of=as_of)
    if not many.series:
        raise CalibError(f"No segment of [{key}] could be read. {next(iter(many.errors.values()))}")
    return Read(many.series | many.errors, many.findings, many.description)


def segments_of(series: SeriesSet, key: str) -> dict[str, pd.Series]:
    return {segment: one for (name, segment), one in series.items() if name == key}


def pair_up(
    study: Study, rates: dict[str, pd.Series | str], prices: dict[str, pd.Series | str]
) -> dict[str, Pair]:
    """Each segment's two series."""
    names = study.house_price.names if study.house_price else None
    return paired(rates, prices.get(WHOLE, prices), names)


def latest(series: Iterable[pd.Series]) -> pd.Period:
    """The last period of any of the series."""
    return max((one.index[-1] for one in series), key=month_ending)


def series_table(series: SeriesSet) -> pd.DataFrame:
    """The series as one tidy table."""
    lengths = [len(one) for one in series.values()]
    keys, segments = zip(*series, strict=True)
    return pd.DataFrame(
        {
            "series": np.repeat(np.array(keys, dtype=object), lengths),
            "segment": np.repeat(np.array(segments, dtype=object), lengths),
            "period": np.concatenate(_period_texts(series.values())),
            "value": np.concatenate([one.to_numpy() for one in series.values()]),
        }
    )


def _period_texts(series: Iterable[pd.Series]) -> list[np.ndarray]:
    """Formatting periods is slow, and most segments of a panel share theirs."""
    known: dict[tuple[str, bytes], np.ndarray] = {}
    texts = []
    for one in series:
        key = (one.index.freqstr, one.index.asi8.tobytes())
        if key not in known:
            known[key] = np.array(one.index.astype(str), dtype=object)
        texts.append(known[key])
    return texts


def series_from(table: pd.DataFrame) -> SeriesSet:
    """The inverse of ``series_table``."""
    periods = {text: parse_period(text) for text in table["period"].unique()}
    ordinals = table["period"].map({text: one.ordinal for text, one in periods.items()}).to_numpy()
    values, texts = table["value"].to_numpy(dtype=float), table["period"].to_numpy()
    series = {}
    for key, rows in table.groupby(["series", "segment"], sort=False).indices.items():
        freq = FREQUENCY_CODES[periods_per_year(periods[texts[rows[0]]])]
        series[key] = pd.Series(
            values[rows], pd.PeriodIndex.from_ordinals(ordinals[rows], freq=freq)
        )
    return series
