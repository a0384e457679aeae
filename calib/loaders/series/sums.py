"""One series from several columns: their sum, or a ratio of sums."""

from dataclasses import replace

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loaders.names import squashed
from calib.loaders.options import SourceFile, listed
from calib.loaders.series.splicing import Track, spans


def combined(file: SourceFile, track: Track, names: list[str], columns: list[np.ndarray]) -> Track:
    """The sum of the named columns, over the sum of the rest, which are those of ``divide_by``."""
    above, below = columns[: len(names)], columns[len(names) :]
    if file.blank_as_zero and len(above) > 1:
        zeroed = {squashed(name) for name in file.blank_as_zero}
        chosen = [squashed(name) in zeroed for name in listed(file.column)]
        known = np.any(~np.isnan(above), axis=0)
        for column in (c for c, zero in zip(above, chosen, strict=True) if not zero):
            known &= ~np.isnan(column)
        for name, column in zip(names, above, strict=True):
            if (blank := known & np.isnan(column)).any():
                column[blank] = 0.0
                track = track.noting(_zeros(name, spans(track.index[blank])))
    total = np.sum(above, axis=0)
    if below:
        divisor = np.sum(below, axis=0)
        if (zero := (divisor == 0) & ~np.isnan(total)).any():
            raise CalibError(
                f"{track.subject} divides by zero at {listing(track.index[zero])}. Correct "
                "the figure, or leave it out with start or end."
            )
        total = total / np.where(divisor == 0, np.nan, divisor)
    whole = np.flatnonzero(~np.isnan(total))
    partial = np.any(~np.isnan(above), axis=0) & np.isnan(np.sum(above, axis=0))
    if len(whole):
        partial[whole[0] : whole[-1]] = False  # these are gaps, which are refused or filled
    if partial.any():
        track = track.noting(_shortened(track.name, spans(track.index[partial])))
    return replace(track, values=total)


def _zeros(column: str, where: str) -> Finding:
    return Finding.of(
        "blanks-as-zero",
        "info",
        f"Blanks in {column!r} count as zero in {where}.",
        "If the figure was not truly zero then, "
        "the series has a step where it begins or ends, and the estimates read that step as a "
        "real move. Compare with a run that leaves out this column or these periods.",
    )


def _shortened(name: str, where: str) -> Finding:
    return Finding.of(
        "sum-shortened",
        "warning",
        f"The sum {name!r} leaves out {where}, where only some of its columns have values.",
        "If "
        "the blanks there mean zero, name their column in blank_as_zero. Otherwise set start or "
        "end, to say that this sample is meant.",
    )
