"""Where a series stops being history: at a mark in its file, or at today's date."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.cells import Cell, latest, mapped, normalised, text_of
from calib.loaders.dates import readings_of
from calib.loaders.layouts.table import Table
from calib.loaders.options import Source
from calib.loaders.series.spacing import periods
from calib.loaders.series.tracks import Track, spans
from calib.remedies import Remedy

_PROJECTION = re.compile(
    r"\b(projections?|projected|proj|forecasts?|forecasted|fcst|scenarios?|prognosen?"
    r"|projektion(en)?|pr[eé]visi(ons?|ón|on[ei]s?)|proyecci(ón|on|ones))\b|[预預][测測]|予測"
)
_HISTORY = re.compile(r"\b(actuals?|histor(y|ic|ical)|observed|outturns?)\b|^a$")
# These words have other uses, so they mark a projection only beside labels that say "actual".
_SCENARIO = re.compile(r"\b(base(line)?|central|adverse|stress|(up|down)side)\b|^f$")
# Publishers flag a date or a value with f, alone or among other flags: 2026f, 6.7 ef, 6.7 (f).
_FLAGS = r"[bdeprsu]{0,2}f[bdeprsu]{0,2}"
_FLAGGED = re.compile(rf"[(\[](f|forecast)[)\]]$|[\d%] ?f$|[\d%] (?!feb){_FLAGS}$")
_FLAG = re.compile(rf"^[(\[]?{_FLAGS}[)\]]?$|^(f: )?forecast")
_FLAG_COLUMN = re.compile(r"flag|(^|obs|value|data)\W?_?status|footnote|symbol", re.IGNORECASE)
_LAST_ACTUAL = re.compile(r"estimates start after|la(te)?st actual", re.IGNORECASE)
_HEADING = re.compile(r"^(projections?|forecasts?)\W*$")
_SWITCH = re.compile(r"(is)?\W?_?(forecast(ed)?|project(ed|ion))\W?_?(flag)?\??", re.IGNORECASE)
_ON, _OFF = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n", ""}
_LONGEST_MARK = 60


def marked_as_projections(table: Table) -> np.ndarray:
    """Which observations a heading or a label calls a projection."""
    marked = np.zeros(len(table.record), dtype=bool)
    values = set() if table.wide else {column.name for column in table.numeric}
    for label in table.labels:
        if _LAST_ACTUAL.match(label.name):
            marked |= table.times.month > mapped(label.cells, _last_month, int)[table.record]
        elif _SWITCH.fullmatch(label.name) and (on := _switched_on(label.cells)).any():
            marked |= on[table.record]
        elif label.name not in values:
            marked |= _marks(label.cells, notes=not _FLAG_COLUMN.search(label.name))[table.record]
    for headings in table.banners:
        under = _onward(_marks(headings), headings, table.times.month[: len(headings)])
        marked |= np.tile(under, len(marked) // len(headings))
    return marked


def flagged_beside(table: Table) -> dict[str, np.ndarray]:
    """Which observations are flagged as forecasts on their date, or in a column of flags.

    Of several such columns, one that follows a column of values is given under that one's name.
    All other flags are under "".
    """
    flagged = {"": np.any([mapped(dates, is_flagged, bool) for dates in table.written], axis=0)}
    places = [at for at, label in enumerate(table.labels) if _FLAG_COLUMN.search(label.name)]
    values = {column.name for column in table.numeric}
    for place in places:
        before = table.labels[max(place - 1, 0)].name
        owner = before if before in values and len(places) > 1 and len(values) > 1 else ""
        says = mapped(table.labels[place].cells, lambda cell: _says(cell, _FLAG), bool)
        flagged[owner] = says[table.record] | flagged.get(owner, False)
    return flagged


def is_flagged(cell: Cell) -> bool:
    """Whether a date or a value ends in the flag for a forecast."""
    return isinstance(cell, str) and ("f" in cell or "F" in cell) and _says(cell, _FLAGGED)


def _last_month(cell: Cell) -> int:
    stamp = readings_of(cell).get("")
    return stamp.month + stamp.length - 1 if stamp else np.iinfo(np.int32).max


def _switched_on(cells: np.ndarray) -> np.ndarray:
    """Tell which cells say yes, if the column says nothing but yes and no."""
    texts = mapped(cells, lambda cell: normalised(text_of(cell)), object)
    return mapped(texts, (_ON if set(texts) <= _ON | _OFF else set()).__contains__, bool)


def _marks(labels: np.ndarray, *, notes: bool = False) -> np.ndarray:
    """Tell which labels mark a projection. Among ``notes``, which are often blank, an f does."""
    codes, distinct = pd.factorize(labels)

    def saying(words: re.Pattern[str]) -> np.ndarray:
        return np.array([_says(label, words) for label in distinct], dtype=bool)

    history, marked = saying(_HISTORY), saying(_PROJECTION)
    if history.any():
        marked |= saying(_SCENARIO)
    if notes and (distinct == "").any():
        marked |= saying(_FLAG)
    marked = np.asarray((marked & ~history)[codes])
    if marked.sum() == 1:  # a heading may be written once, beside the first projection
        first = int(marked.argmax())
        marked[first:] |= _says(labels[first], _HEADING) and (labels[first + 1 :] == "").all()
    return marked


def _onward(marked: np.ndarray, headings: np.ndarray, months: np.ndarray) -> np.ndarray:
    """A mark holds under further headings, until one says "history" or the dates start again."""
    if not marked.any():
        return marked
    ends = mapped(headings, lambda heading: _says(heading, _HISTORY), bool)
    ends[1:] |= np.diff(months) < 0
    return np.asarray(marked | (latest(marked) >= np.maximum(latest(ends), 0)))


def _says(cell: Cell, words: re.Pattern[str]) -> bool:
    """Whether a label has one of the words. A longer text must open with it."""
    if not isinstance(cell, str):
        return False
    find = words.search if len(cell) <= _LONGEST_MARK else words.match
    return find(normalised(cell[:_LONGEST_MARK])) is not None


def last_of_history(months: np.ndarray, marked: np.ndarray) -> int | None:
    """The last unmarked month, if some months are marked as projections and all lie after it."""
    if marked.all() or not marked.any() or months[marked].min() <= months[~marked].max():
        return None
    return int(months[~marked].max())


def noted(track: Track, last: int | None, flagged: np.ndarray, *, wanted: bool) -> Track:
    """Say what became of a series' projections, given its last month of history if it has one.

    Without that, the months that are ``flagged`` as forecasts could not be left out.
    """
    if last is not None:
        track = replace(track, history_end=periods([last // track.length], track.length)[0])
    if wanted or (last is None and not len(flagged)):
        return track
    if last is None:
        when = spans(periods(np.unique(flagged // track.length), track.length))
        headline = f"{track.subject} has values that are flagged as forecasts, in {when}."
        detail = (
            "They do not simply follow its history, so they were read with the rest. Start or end "
            "the sample so as to leave them out."
        )
        return track.noting(Finding.of("projections-fitted", "serious", headline, detail))
    headline = (
        f"The values after {track.history_end} are marked as projections, and were left out of "
        f"{track.subject}."
    )
    remedy = Remedy("To read them too", {"projections": True})
    return track.noting(Finding.of("projections-left-out", "info", headline, remedies=[remedy]))


def future_periods(index: pd.PeriodIndex) -> pd.PeriodIndex:
    """The periods that have not yet begun."""
    this_month = pd.Period(datetime.date.today(), "M")
    return index[index.asfreq("M", "start") > this_month]


def beyond_history(source: Source, track: Track) -> list[Finding]:
    """Refuse to fit periods in the future or, if the study asks for projections, say so."""
    if any(file.projections for file in source.files()):
        headline = "Projections may have been fitted as if they had happened."
        detail = (
            f"{track.name!r} runs to {track.index[-1]}, and is read with any projections. The "
            "estimates then describe someone's forecast as well as the market. Use history alone "
            "for a run that is signed."
        )
        return [Finding.of("projections-fitted", "serious", headline, detail)]
    if len(future := future_periods(track.index)):
        raise CalibError(
            f"{track.subject} has values for {spans(future)}, which lie in the future, and some "
            "earlier ones may be forecasts too.",
            remedies=[
                Remedy("To stop at the last period that was observed", {"end": None}),
                Remedy("To fit them all the same", {"projections": True}),
            ],
        )
    return []
