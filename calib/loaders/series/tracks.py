"""A series on its way in, which may still have gaps: summing, splicing and filling it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.cells import latest
from calib.loaders.names import squashed
from calib.loaders.options import SourceFile, listed
from calib.loaders.series.spacing import (
    QUARTER_ENDS,
    frequency_name,
    leaving_out,
    periods,
    turns_quarterly,
)
from calib.remedies import Remedy

# Overlaps may differ by rounding, but never by more than this share.
_MOST_ROUNDING = 0.02


@dataclass(frozen=True)
class Track:
    """Values for consecutive periods of ``length`` months, NaN where there is none."""

    name: str
    subject: str
    """The file and the series, as messages give them."""
    first: int
    length: int
    values: np.ndarray
    findings: tuple[Finding, ...] = ()
    gap_remedies: tuple[Remedy, ...] = ()
    """What would mend its gaps, if they are not truly gaps."""
    history_end: pd.Period | None = None
    """The last period before those that the file marks as projections, if it marks any."""

    @property
    def index(self) -> pd.PeriodIndex:
        return periods(np.arange(self.first, self.first + len(self.values)), self.length)

    def series(self) -> pd.Series:
        return pd.Series(self.values, index=self.index, name=self.name)

    def noting(self, finding: Finding) -> "Track":
        return replace(self, findings=(*self.findings, finding))

    def trimmed(self) -> "Track | None":
        """Without blanks at either end, or None if nothing is left."""
        known = np.flatnonzero(~np.isnan(self.values))
        if not len(known):
            return None
        values = self.values[known[0] : known[-1] + 1]
        return replace(self, first=self.first + int(known[0]), values=values)


def aligned(tracks: Sequence[Track]) -> tuple[pd.PeriodIndex, list[np.ndarray]]:
    """The periods that tracks of one frequency span together, and a row of values for each."""
    first = min(track.first for track in tracks)
    end = max(track.first + len(track.values) for track in tracks)
    rows = np.full((len(tracks), end - first), np.nan)
    for row, track in zip(rows, tracks, strict=True):
        row[track.first - first :][: len(track.values)] = track.values
    return periods(np.arange(first, end), tracks[0].length), list(rows)


def spans(index: pd.PeriodIndex) -> str:
    """Periods in order, with each run of three or more as its ends."""
    runs = np.split(np.arange(len(index)), np.flatnonzero(np.diff(index.asi8) != 1) + 1)
    texts = [
        f"{index[run[0]]} to {index[run[-1]]}" if len(run) > 2 else listing(index[run])
        for run in runs
    ]
    return listing(texts, most=8)


def without_gaps(track: Track, fill: str | None) -> Track:
    """Refuse the gaps, or fill them from the values on either side, all within the sample."""
    known = ~np.isnan(track.values)
    if known.all():
        return track
    where = spans(track.index[~known])
    if fill is None:
        raise CalibError(
            f"{track.subject} has a gap: no value for {where}. Supply it if you can.",
            remedies=_gap_remedies(track, known),
        )
    if fill == "previous":
        values, how = track.values[latest(known)], "with the value before"
    else:
        places = np.arange(len(known))
        values = np.interp(places, places[known], track.values[known])
        how = "along a straight line"
    finding = Finding.of(
        "gaps-filled",
        "serious" if known.mean() < 0.9 else "warning",
        f"Gaps in {track.name!r} were filled {how}, in {where}.",
        f"Filled values are not observations ({(~known).sum()} of {len(known)} here), and they "
        "distort the volatility and the speed of mean reversion. Supply the figures if you can.",
    )
    return replace(track, values=values).noting(finding)


def _gap_remedies(track: Track, known: np.ndarray) -> list[Remedy]:
    """The gaps may be zeros or a change of frequency. Otherwise they can be left out or filled."""
    ordinals = track.index.asi8
    remedies = list(track.gap_remedies)
    if track.length == 1 and turns_quarterly(ordinals[known]):
        remedies.append(QUARTER_ENDS)
    remedies += leaving_out(ordinals[~known], ordinals, track.length)
    return [*remedies, Remedy("To fill it along a straight line", {"fill": "linear"})]


def spliced(base: Track, more: Track, path: str, overlap: str) -> Track:
    """``base`` with the periods of ``more``. Where both have a value, ``overlap`` decides."""
    if base.length != more.length:
        raise CalibError(
            f"{more.subject} is {frequency_name(more.length)}, but the series that it is spliced "
            f"to is {frequency_name(base.length)}. Splice files of one frequency."
        )
    index, (ours, theirs) = aligned([base, more])
    both = ~np.isnan(ours + theirs)
    if overlap == "rescale":
        factor = _link(ours[both], theirs[both], more.subject)
        theirs = theirs * factor
        note = f"It was multiplied by {factor:.6g}, to match in {spans(index[both])}."
    elif not both.any():
        note = "The files share no period, so nothing shows that they measure the same thing."
    elif overlap == "replace":
        ours[both] = np.nan
        note = f"Its values replace those already read for {spans(index[both])}."
    else:
        _require_agreement(ours, theirs, index, more.subject)
        note = f"The files agree in {spans(index[both])}."
    added = np.isnan(ours) & ~np.isnan(theirs)
    supplies = spans(index[added]) if added.any() else "no further period"
    finding = Finding.of(
        "spliced",
        "info",
        f"The series {base.name!r} is spliced: {path} supplies {supplies}.",
        f"{note} A change of definition at a join is read as a real move, so check the "
        "publisher's notes.",
    )
    findings = (*base.findings, *more.findings, finding)
    first = int(index.asi8[0])
    values, history_end = np.where(added, theirs, ours), more.history_end or base.history_end
    return replace(base, first=first, values=values, findings=findings, history_end=history_end)


def _link(ours: np.ndarray, theirs: np.ndarray, subject: str) -> float:
    if not len(ours) or min(ours.min(), theirs.min()) <= 0:
        raise CalibError(
            f"{subject} cannot be rescaled: that needs periods in common with the series that it "
            "is spliced to, and values above zero in them. Supply files that overlap."
        )
    ratios = ours / theirs
    if ratios.max() > (1 + _MOST_ROUNDING) * ratios.min():
        raise CalibError(
            f"{subject} is not the same series on another base: where they overlap, the ratio "
            f"runs from {ratios.min():.4g} to {ratios.max():.4g}. Check the columns, or shorten "
            "the overlap."
        )
    return float(ours.sum() / theirs.sum())


def _require_agreement(
    ours: np.ndarray, theirs: np.ndarray, index: pd.PeriodIndex, subject: str
) -> None:
    """Equal, once the finer figures are rounded as the coarser are."""
    allowed = np.minimum(
        max(_last_digit(ours), _last_digit(theirs)) / 2, _MOST_ROUNDING * abs(ours)
    )
    differ = np.flatnonzero(np.abs(ours - theirs) > allowed + 1e-9 * np.abs(ours))
    if len(differ):
        places = listing(
            (f"{index[i]} ({theirs[i]:.10g} against {ours[i]:.10g})" for i in differ), 4
        )
        raise CalibError(
            f"{subject} disagrees with the series that it is spliced to, at {places}. Check the "
            "columns and units.",
            remedies=[
                Remedy("For revised figures", {"overlap": "replace"}),
                Remedy("For an index on another base", {"overlap": "rescale"}),
            ],
        )


def _last_digit(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    exact = (10.0**-d for d in range(10) if np.allclose(known, known.round(d), rtol=1e-12, atol=0))
    return next(exact, 0.0)


def combined(file: SourceFile, track: Track, names: list[str], columns: list[np.ndarray]) -> Track:
    """The sum of the named columns, over the sum of the rest, which are those of ``divide_by``."""
    if len(columns) == 1:
        return track
    above, below = columns[: len(names)], columns[len(names) :]
    if file.blank_as_zero and len(above) > 1:
        zeroed = {squashed(name) for name in file.blank_as_zero}
        chosen = [squashed(name) in zeroed for name in listed(file.column)]
        known = np.any(~np.isnan(above), axis=0)
        for column in (c for c, zero in zip(above, chosen, strict=True) if not zero):
            known &= ~np.isnan(column)
        detail = (
            "If the figure was not truly zero then, the series has a step where it begins or ends, "
            "and the estimates read that step as a real move. Compare with a run that leaves out "
            "this column or these periods."
        )
        for name, column in zip(names, above, strict=True):
            if (blank := known & np.isnan(column)).any():
                column[blank] = 0.0
                headline = f"Blanks in {name!r} count as zero in {spans(track.index[blank])}."
                track = track.noting(Finding.of("blanks-as-zero", "info", headline, detail))
    total, ordinals = np.sum(above, axis=0), track.index.asi8
    if below:
        divisor = np.sum(below, axis=0)
        if (zero := (divisor == 0) & ~np.isnan(total)).any():
            raise CalibError(
                f"{track.subject} divides by zero at {listing(track.index[zero])}. Correct the "
                "figure.",
                remedies=leaving_out(ordinals[zero], ordinals, track.length),
            )
        total = total / np.where(divisor == 0, np.nan, divisor)
    whole = np.flatnonzero(~np.isnan(total))
    partial = np.any(~np.isnan(above), axis=0) & np.isnan(np.sum(above, axis=0))
    if len(whole):
        partial[whole[0] : whole[-1]] = False  # these are gaps, which are refused or filled
    if partial.any():
        blanks = zip(listed(file.column), above, strict=False)
        short = [name for name, column in blanks if np.isnan(column[partial]).any()]
        remedies = [
            Remedy("If the blanks mean zero", {"blank_as_zero": [*file.blank_as_zero, *short]}),
            *leaving_out(ordinals[partial], ordinals, track.length),
        ]
        headline = (
            f"The sum {track.name!r} leaves out {spans(track.index[partial])}, where only some of "
            "its columns have values."
        )
        track = track.noting(Finding.of("sum-shortened", "warning", headline, remedies=remedies))
    return replace(track, values=total)
