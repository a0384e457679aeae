"""The series behind a run, by segment and by their key in the study."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.series.source import load_panel_source, load_source
from calib.periods import FREQUENCY_CODES, month_ending, parse_period, periods_per_year
from calib.sections.context import Drivers, Pair
from calib.sections.kind import DRIVERS, PRICE, RATE
from calib.sections.panel.pairing import matched, paired
from calib.study.file import ROLES, SeriesTable, Study

WHOLE = ""
"""The segment of a series that is not split."""

SeriesSet = dict[tuple[str, str], pd.Series]
"""By (key in the study, segment)."""
Segments = Mapping[str, pd.Series | str]
"""One table's series, by segment. Text in place of a series is why it could not be read."""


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
    """One of a study's own series, whole or by segment."""
    role = ROLES[key]
    if table.by is None:
        one = load_source(table, read_file, role=role, as_of=as_of, table=key)
        return Read({WHOLE: one.series}, {WHOLE: one.findings}, one.description)
    many = load_panel_source(table, read_file, by=table.by, role=role, as_of=as_of, table=key)
    if not many.series:
        raise CalibError(f"No segment of [{key}] could be read. {next(iter(many.errors.values()))}")
    return Read(many.series | many.errors, many.findings, many.description)


def segments_of(series: SeriesSet, key: str) -> dict[str, pd.Series]:
    return {segment: one for (name, segment), one in series.items() if name == key}


def pair_up(study: Study, rates: Segments, prices: Segments) -> dict[str, Pair]:
    """Each segment's two series. A default rate that is not split serves every region."""
    if WHOLE in rates:
        rates = dict.fromkeys(prices, rates[WHOLE])
    names = study.house_price.names if study.house_price else None
    return paired(rates, prices.get(WHOLE, prices), names)


def segment_series(
    study: Study, series: Mapping[str, Segments], method: int
) -> tuple[dict[str, Pair], dict[str, Drivers]]:
    """Each segment's two series, and its drivers. One that lacks any has the reason instead."""
    pairs = pair_up(study, series[RATE], series[PRICE])
    drivers: dict[str, dict[str, pd.Series]] = {name: {} for name in pairs}
    for key in drivers_used(study, method):
        offered = series[key].get(WHOLE, series[key])
        names = study.setting(f"{key}.names")
        for name, one in matched(pairs, offered, names, f"[{key}] has").items():
            if not isinstance(one, str):
                drivers[name][key] = one
            elif not isinstance(pairs[name], str):
                pairs[name] = one
    return pairs, dict(drivers)


def drivers_used(study: Study, method: int) -> list[str]:
    """The keys of the study's drivers. Method 1 takes none."""
    return [key for key in DRIVERS if key in study.own_series and method > 1]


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
