"""A study's runs over time."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from calib.errors import CalibError, listing, suggestion
from calib.periods import month_ending
from calib.sections.registry import FIGURES, SECTIONS, unidentified
from calib.stored.parameter_file import ParameterFile, read_json, read_parameter_file
from calib.stored.register import APPROVED, REGISTER, Approval, in_force, read_register
from calib.stored.run_folder import MANIFEST, run_name, runs_in
from calib.study.file import STUDY_FILE, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_FIGURES = [
    "as_of", "not_identified", "findings", "backdated", "method", "run", "id", "created", "status",
    "approved_by",
]  # fmt: skip


@dataclass(frozen=True)
class History:
    """A study's runs over time.

    Attributes:
        study: The study's name.
        segment: The segment of a panel that is followed, or None.
        table: A row for each run, in order of date and then of creation. Rates are fractions.
            Its ``status`` is "approved", "superseded" or "not approved".
        skipped: Why each run folder that could not be used was left out.
    """

    study: str
    segment: str | None
    table: pd.DataFrame
    skipped: tuple[str, ...]

    def plot(self) -> "Figure":
        """Draw each followed figure over time, with any interval."""
        from calib.review.history_pages import history_chart

        return history_chart(self.table).figure


def locate_runs(study: str | None, folder: Path) -> tuple[Path, str | None]:
    """The folder and the study's name, from a name, a study file or a folder of runs."""
    if study is None or not Path(study).exists():
        return folder, study
    if Path(study).is_file() or (Path(study) / STUDY_FILE).is_file():
        return folder, load_study(Path(study)).study.name
    return Path(study), None


def run_history(
    folder: str | Path = "reports", study: str | None = None, segment: str | None = None
) -> History:
    """The figures of a study's runs over time.

    Args:
        folder: The folder that holds the runs' folders. The approved runs are added to them, from
            the folder "approved" beside it, or else in the working folder.
        study: The study's name, which is needed only if ``folder`` has runs of several.
        segment: The segment to follow, if the study is a panel.

    Returns:
        The history. Its ``table`` has a row for each run, with every figure that ``compare_runs``
        follows.

    Raises:
        CalibError: If ``folder`` has no usable run of the study.

    Example:
        >>> import calib
        >>> for date in ("2005-12", "2006-12"):
        ...     run = calib.run_study("hong-kong", as_of=date, out="past")
        >>> calib.run_history("past").table["as_of"].tolist()
        ['2005-12', '2006-12']
    """
    places = [Path(folder), Path(folder).resolve().parent / APPROVED, Path(APPROVED)]
    filed = next((one for one in places if (one / REGISTER).is_file()), Path(folder))
    files, skipped = {}, []
    for run in dict.fromkeys([*runs_in(Path(folder)), *runs_in(filed)]):
        try:
            files[run] = read_parameter_file(run)
        except CalibError as error:
            skipped.append(str(error))
    here = [file for run, file in files.items() if run.parent == Path(folder)]
    studies = dict.fromkeys(file.study for file in (here if here and not study else files.values()))
    name = _chosen(study, studies, folder, skipped)
    rows: list[dict[str, Any]] = []
    for run, file in files.items():
        if file.study != name:
            continue
        try:
            row = _row(run, file, segment)
        except CalibError as error:
            skipped.append(str(error))
            continue
        if run.parent == Path(folder) or all(row["id"] != one["id"] for one in rows):
            rows.append(row)
    if not rows:
        raise CalibError(skipped[-1])
    rows.sort(key=lambda row: (month_ending(row["as_of"]), row["created"]))
    approvals = in_force(read_register(filed), name)
    table = pd.DataFrame([row | _status(row, rows, approvals) for row in rows])
    numbers = table.columns.difference(_NOT_FIGURES)
    return History(name, segment, table.astype(dict.fromkeys(numbers, float)), tuple(skipped))


def _status(
    row: dict[str, Any], rows: list[dict[str, Any]], approvals: dict[pd.Period, Approval]
) -> dict[str, str]:
    """A run is superseded by the approval of another of its date, or else by a later one."""
    date = month_ending(row["as_of"])
    approval = approvals.get(date)
    if approval and approval.id == row["id"]:
        return {"status": "approved", "approved_by": approval.approved_by}
    last = [one for one in rows if month_ending(one["as_of"]) == date][-1]
    awaited = row["id"] == last["id"] and not (approval and approval.approved_at > row["created"])
    return {"status": "not approved" if awaited else "superseded", "approved_by": ""}


def _chosen(
    study: str | None, runs: Collection[str], folder: str | Path, skipped: list[str]
) -> str:
    if not runs:
        why = skipped[0] if skipped else "Run `calib run` first, or name the folder with --runs."
        raise CalibError(f"There are no runs to show in {folder}. {why}")
    if study is None and len(runs) > 1:
        raise CalibError(f"{folder} has runs of several studies. Name one: {listing(runs, 20)}.")
    if study is not None and study not in runs:
        raise CalibError(f"{folder} has no run of {study!r}. {suggestion(study, runs)}")
    return study or next(iter(runs))


def _row(run: Path, file: ParameterFile, segment: str | None) -> dict[str, Any]:
    if segment is None:
        record = file.model_dump(mode="json", exclude={"segments"})
        if file.segments is not None and not any(kind.has_results(record) for kind in SECTIONS):
            file.segment(None, str(run))  # asks for a segment, as the whole has no figures
    else:
        record = file.segment(segment, str(run)).model_dump(mode="json")
    row: dict[str, Any] = {"as_of": file.as_of}
    for kind in SECTIONS:
        values = kind.values(record)
        if kind.has_results(record) or any(one.always for one in kind.figures):
            row |= {k: v for k, v in values.items() if v is not None or not FIGURES[k].optional}
    for name in list(row)[1:]:
        interval = FIGURES[name].interval(record) or {}
        if interval or FIGURES[name].always:
            row |= {f"{name}_{end}": interval.get(end) for end in ("lower", "upper")}
    return row | {
        "not_identified": " ".join(unidentified(record)),
        "findings": ", ".join(f["code"] for f in record["findings"] if f["severity"] != "info"),
        "backdated": bool(file.provenance.get("as_of_requested")),
        "method": file.provenance.get("method", 1),
        "run": run.name,
        "id": run_name(run).id,
        "created": str(read_json(run / MANIFEST).get("created", "")),
    }
