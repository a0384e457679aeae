"""Reading a series before and after a download as a run would, to refuse what would harm it."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from calib.errors import CalibError
from calib.fetch.new_content import typical_ratio
from calib.loaders.options import Role, Source
from calib.loaders.series.source import LoadedPanel, load_panel_source, load_source
from calib.periods import refuse_where
from calib.remedies import Remedy

ReadFile = Callable[[str], bytes]

_WRONG_SCALE = ("likely-wrong-unit", "likely-unit-change", "likely-rebasing")
# No revision moves a whole series by this factor.
_MOST_MOVE = 5
_BY_HAND = "If the download is right, put it in the file's place yourself."


@dataclass(frozen=True)
class SeriesUse:
    """A series table of a study, and what the run makes of it."""

    key: str
    source: Source
    role: Role
    calibrated: bool = False
    """Whether it is the rate to which the six parameters are fitted."""
    zeros: bool = True
    """Whether the calibration takes a rate of 0."""
    future: bool = False
    """Whether it is a scenario, which lies ahead of the data."""

    @property
    def by(self) -> str | list[str] | None:
        return getattr(self.source, "by", None)


def check_as_run(use: SeriesUse, old: ReadFile, new: ReadFile) -> list[str]:
    """Refuse a download that the run would refuse or misread. Gives the doubts that it adds."""
    try:
        after = _read(use, new)
    except CalibError as error:
        raise CalibError(f"With the download, the study could not be read. {error}") from None
    try:
        before = _read(use, old)
    except CalibError:
        before = LoadedPanel({}, {}, {}, "")
    faults = [error for segment, error in after.errors.items() if segment in before.series]
    doubts, sound = [], 0
    for segment, series in after.series.items():
        name = repr(segment or series.name)
        known = {finding.code for finding in before.findings.get(segment, ())}
        added = [f for f in after.findings[segment] if f.code not in known and f.severity != "info"]
        try:
            _check(use, name, before.series.get(segment), series)
            if wrong := [finding for finding in added if finding.code in _WRONG_SCALE]:
                raise CalibError(f"{name} looks wrong. {wrong[0].message} {_BY_HAND}")
        except CalibError as error:
            faults.append(str(error))
        else:
            sound += 1
            doubts += [f"{name}: {finding.message}" for finding in added]
    # One segment of many must not hold up a panel, whose run also goes on without it.
    if len(faults) >= sound:
        raise CalibError(f"With the download, the run would go wrong. {faults[0]}")
    return [*faults, *doubts]


def _read(use: SeriesUse, read_file: ReadFile) -> LoadedPanel:
    if use.by is None:
        one = load_source(use.source, read_file, role=use.role, future=use.future, table=use.key)
        return LoadedPanel({"": one.series}, {}, {"": one.findings}, "")
    panel = load_panel_source(use.source, read_file, by=use.by, role=use.role, table=use.key)
    if not panel.series:
        raise CalibError(next(iter(panel.errors.values())))
    return panel


def _check(use: SeriesUse, name: str, old: pd.Series | None, new: pd.Series) -> None:
    ratio = None if old is None else typical_ratio(old, new)
    if ratio is not None and not 1 / _MOST_MOVE < ratio < _MOST_MOVE:
        raise CalibError(
            f"{name} would be typically {ratio:.3g} times what it is now, as if in another unit "
            f"or another series. Check the address and unit. {_BY_HAND}"
        )
    if use.role == "rate":
        remedy = Remedy("If these are percentages", {"unit": "percent"}, use.key)
        refuse_where(new, new >= 1, f"{name} would be at or above 100%", "", [remedy])
    if use.role == "price":
        refuse_where(new, new <= 0, f"{name} would be at or below 0", "Check the address.")
    if use.calibrated:
        fresh = new if old is None else new[new != old.reindex(new.index)]
        refuse_where(fresh, fresh < 0, f"{name} would be below 0", "Check the address.")
        remedy = Remedy("To keep them", {"rounding": "auto"}, "estimation")
        zeros, why = (fresh == 0) & (not use.zeros), "The model takes logarithms."
        refuse_where(fresh, zeros, f"{name} would be 0", why, [remedy])
