"""Reading a series before and after a download as a run would, to refuse what would harm it."""

import pandas as pd

from calib.errors import CalibError
from calib.fetch.new_content import typical_ratio
from calib.loaders.series.source import LoadedPanel, ReadFile, load_panel_source, load_source
from calib.periods import refuse_where
from calib.remedies import Remedy
from calib.sections.kind import RATE
from calib.study.file import Study

_WRONG_SCALE = ("likely-wrong-unit", "likely-unit-change", "likely-rebasing")
# No revision moves a whole series by this factor.
_MOST_MOVE = 5
_BY_HAND = "If the download is right, put it in the file's place yourself."


def check_as_run(study: Study, key: str, old: ReadFile, new: ReadFile) -> list[str]:
    """Refuse a download of one series that the run would refuse or misread. Give any new doubts."""
    try:
        after = _read(study, key, new)
    except CalibError as error:
        raise CalibError(f"With the download, the study could not be read. {error}") from None
    try:
        before = _read(study, key, old)
    except CalibError:
        before = LoadedPanel({}, {}, {}, "")
    faults = [error for segment, error in after.errors.items() if segment in before.series]
    doubts, sound = [], 0
    for segment, series in after.series.items():
        name = repr(segment or series.name)
        known = {finding.code for finding in before.findings.get(segment, ())}
        added = [f for f in after.findings[segment] if f.code not in known and f.severity != "info"]
        try:
            _check(study, key, name, before.series.get(segment), series)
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


def _read(study: Study, key: str, read_file: ReadFile) -> LoadedPanel:
    reading = study.readings()[key]
    source, role = reading.source, reading.role
    if (by := getattr(source, "by", None)) is None:
        one = load_source(source, read_file, role=role, future=reading.future, table=key)
        return LoadedPanel({"": one.series}, {}, {"": one.findings}, "")
    panel = load_panel_source(source, read_file, by=by, role=role, table=key)
    if not panel.series:
        raise CalibError(next(iter(panel.errors.values())))
    return panel


def _check(study: Study, key: str, name: str, old: pd.Series | None, new: pd.Series) -> None:
    ratio = typical_ratio(old, new)
    if ratio is not None and not 1 / _MOST_MOVE < ratio < _MOST_MOVE:
        raise CalibError(
            f"{name} would be typically {ratio:.3g} times what it is now, as if in another unit "
            f"or another series. Check the address and unit. {_BY_HAND}"
        )
    role = study.readings()[key].role
    if role == "rate":
        remedy = Remedy("If these are percentages", {"unit": "percent"}, key)
        refuse_where(new, new >= 1, f"{name} would be at or above 100%", "", [remedy])
    if role == "price":
        refuse_where(new, new <= 0, f"{name} would be at or below 0", "Check the address.")
    if key == RATE and study.house_price:  # The six parameters are fitted to it.
        fresh = new if old is None else new[new != old.reindex(new.index)]
        refuse_where(fresh, fresh < 0, f"{name} would be below 0", "Check the address.")
        if study.setting("estimation.rounding") is None:
            remedy = Remedy("To keep them", {"rounding": "auto"}, "estimation")
            why = "The model takes logarithms."
            refuse_where(fresh, fresh == 0, f"{name} would be 0", why, [remedy])
