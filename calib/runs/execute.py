"""Running a study, from its file to its run folder."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from calib.common.checks import require_choice
from calib.common.masking import without_secrets
from calib.common.workers import Workers
from calib.errors import CalibError, WorkersError
from calib.findings import Finding
from calib.periods import PeriodLike, month_ending, parse_as_of, parse_period, periods_per_year
from calib.report.csv_text import csv_text
from calib.review.limits import acceptance_used_at
from calib.review.snapshot import open_snapshot
from calib.review.triage import Triage
from calib.runs.conclusion import conclusion
from calib.runs.documents import REPORT_FILE, documents
from calib.runs.pipeline import Outcome, compute
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT
from calib.stored.json_values import json_text
from calib.stored.parameter_file import FILE_NAME
from calib.stored.register import holds_approved_runs, latest_approved
from calib.stored.run_folder import RunName, publish, run_folder, run_id
from calib.study.bundled import bundled_names
from calib.study.file import STUDY_FILE, StudyFile, load_study
from calib.study.from_series import Data, study_with_series
from calib.study.reading import read_own_series


@dataclass(frozen=True, repr=False)
class Run:
    """A run that has been written, as ``run_study`` and ``run_series`` give it.

    Attributes:
        folder: The run's folder, which ``verify_run``, ``load_parameters`` and ``price_loans``
            take.
        new: False if an identical run was already in ``folder``, so that nothing was written.
        record: The content of parameters.json.
        findings: Every doubt that the run raised, the gravest first.
        lines: The results in a few lines of text, as the terminal shows them.
        failures: The breaches that are not signed off and the failed segments, in words.
            ``calib run`` exits with status 1 if there are any.
        conclusion: The sentences that open its report.
        triage: The findings and breaches, sorted into the open, the accepted and the rest.
    """

    folder: Path
    new: bool
    record: dict[str, Any]
    findings: tuple[Finding, ...]
    lines: tuple[str, ...]
    failures: tuple[str, ...]
    conclusion: str = ""
    triage: Triage = field(default_factory=Triage)

    @property
    def name(self) -> RunName:
        """The name of its ``folder`` and its ``id``, as its report and every command give them."""
        return RunName(self.folder.name, run_id(self.record))

    @property
    def report(self) -> Path:
        """The report, an HTML file that needs no other."""
        return self.folder / REPORT_FILE

    def __repr__(self) -> str:
        title = f"Run of {self.record['study']}, as of {self.record['as_of']}: {self.name}"
        return f"{title}\n{textwrap.fill(self.conclusion, 100)}\nReport: {self.report}"


def run_study(
    study: str | Path | StudyFile = "hong-kong",
    *,
    as_of: PeriodLike | None = None,
    out: str | Path = "reports",
    previous: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Run:
    """Run a study file or a bundled study, and write its folder under ``out``.

    Args:
        study: A TOML file, a folder that holds study.toml, or the name of a bundled study:
            "hong-kong", "us-mortgages" or "us-book".
        as_of: The run's date, such as "2024Q4" or "2024-12". Nothing dated later is used. By
            default it is the study's own ``as_of``, or else the last period of the data. The
            study in a run's folder runs at that run's date.
        out: The folder under which the run gets a folder of its own. No run is ever replaced.
        previous: An earlier run's folder, to show what has moved since and why. "approved"
            stands for the latest run in that folder from before this one's date. The name of a
            bundled study stands for its run, which is made first.
        jobs: The number of processes for a panel, or -1 for one a core.
        scheduler: The address of a Dask scheduler, in place of ``jobs``.
        progress: Show the progress of long steps, if standard error is a terminal.

    Returns:
        The run, with its folder and its results. A breached limit is among its ``failures``.

    Raises:
        CalibError: If the study or its data cannot be used. Nothing is then written.

    Example:
        >>> import calib
        >>> run = calib.run_study("hong-kong", as_of="2006-12")
        >>> run.folder.name, run.report.name
        ('hong-kong-2006-12', 'report.html')
    """
    file = study if isinstance(study, StudyFile) else load_study(study)
    when = file.as_of if as_of is None else as_of
    date, inputs = None if when is None else parse_as_of(when), file.inputs()
    if isinstance(previous, str) and previous in bundled_names() and not Path(previous).is_dir():
        previous = run_study(previous, out=out, progress=progress).folder
    elif previous is not None and holds_approved_runs(Path(previous)):
        dated = date or read_own_series(file.study, inputs.read, None).dated
        previous = latest_approved(Path(previous), file.study.name, dated)
    neighbours = [Path(out)] if previous is None else [Path(out), run_folder(previous).parent]
    outcome = compute(
        file.study,
        without_secrets(file.text),
        inputs,
        as_of=date,
        previous=None if previous is None else open_snapshot(previous),
        workers=Workers(jobs, scheduler, progress),
        accepted_at=acceptance_used_at(file.study, neighbours),
    )
    folder, new = publish(
        Path(out),
        outcome.name.folder,
        run_files(outcome),
        lambda folder: documents(outcome, replace(outcome.name, folder=folder)),
    )
    segments = outcome.record.get("segments", {}).items()
    failed = [f"segment {name}. {one['error']}" for name, one in segments if one["error"]]
    return Run(
        folder,
        new,
        outcome.record,
        outcome.findings,
        outcome.lines,
        (*map(str, outcome.triage.open_breaches), *failed),
        conclusion(outcome),
        outcome.triage,
    )


def run_series(
    default_rate: pd.Series | pd.DataFrame,
    house_price: pd.Series | pd.DataFrame | None,
    *,
    name: str,
    out: str | Path = "reports",
    unit: str = "fraction",
    breaks: Mapping[str, Sequence[PeriodLike]] | None = None,
    names: Mapping[str, str] | str | None = None,
    consumer_prices: Data | Mapping[str, Any] | None = None,
    unemployment: Data | Mapping[str, Any] | None = None,
    loans: pd.DataFrame | Mapping[str, Any] | None = None,
    projections: bool = False,
    previous: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Run:
    """Run a study on data in pandas. The run folder is an ordinary one, with its own copies.

    Args:
        default_rate: A dated Series, in ``unit``; or for a panel, a frame with a column for each
            segment. One Series with a frame of house prices makes a panel of regions.
        house_price: One index on any base, or a column for each segment. It may be None if the
            study has only a ``factor_model`` or a ``portfolio``.
        name: The study's name, with which its folder's name begins.
        out: The folder under which the run gets a folder of its own. No run is ever replaced.
        unit: Of the default rates: "fraction", "percent" or "basis-points".
        breaks: Under a series' name, such as "default_rate", the first period after each change
            of definition.
        names: Each segment's column in ``house_price``, where it differs; or "us-states".
        consumer_prices: An index on any base, at any frequency; in a panel, one for all segments
            or a column for each. Or the keys of its table, with the data under "series".
        unemployment: The rate as a fraction, whatever ``unit`` is, in the same forms.
        loans: The book, as a frame with a row for each loan. Or the keys of [loans], in which
            ``tape`` may be a frame.
        projections: Fit the two series even if they run past today, as simulated ones may.
        previous: An earlier run's folder, to show what has moved since and why.
        jobs: The number of processes for a panel, or -1 for one a core.
        scheduler: The address of a Dask scheduler, in place of ``jobs``.
        progress: Show the progress of long steps, if standard error is a terminal.
        **options: The keys and tables of a study file, as in ``as_of="2024Q4"`` and
            ``provision={"loan": 90, ...}``. Those of [estimation] and [outlook] need no table.
            A table that reads a file can have ``series`` in place of ``path``.

    Returns:
        The run, with its folder and its results. A breached limit is among its ``failures``.

    Raises:
        CalibError: If the study or its data cannot be used. Nothing is then written.

    Example:
        >>> import calib
        >>> import numpy as np, pandas as pd
        >>> quarters = pd.period_range("2005Q1", "2024Q4", freq="Q")
        >>> steps = np.random.default_rng(0).normal(size=(2, 80)).cumsum(axis=1)
        >>> rates = pd.Series(0.02 * np.exp(0.05 * steps[0]), quarters)
        >>> prices = pd.Series(100 * np.exp(0.02 * steps[1]), quarters)
        >>> calib.run_series(rates, prices, name="retail").folder.name
        'retail-2024Q4'
    """
    tables: dict[str, dict[str, Any]] = {RATE: {"series": default_rate, "unit": unit}}
    if house_price is not None:
        tables[PRICE] = {"series": house_price, "names": names}
    if projections:
        tables = {key: {**table, "projections": True} for key, table in tables.items()}
    drivers = {CONSUMER_PRICES: consumer_prices, UNEMPLOYMENT: unemployment}
    tables |= {
        key: _driver_table(key, one, names) for key, one in drivers.items() if one is not None
    }
    if not isinstance(breaks, Mapping | None):
        raise CalibError('breaks must name their series, as in {"default_rate": ["2001-10"]}.')
    for key, periods in (breaks or {}).items():
        require_choice("A key of breaks", key, tables)
        tables[key]["breaks"] = periods
    if loans is not None:
        tables["loans"] = dict(loans) if isinstance(loans, Mapping) else {"tape": loans}
    study = study_with_series({"name": name, **tables, **options})
    return run_study(
        study, out=out, previous=previous, jobs=jobs, scheduler=scheduler, progress=progress
    )


def _driver_table(
    key: str, given: Data | Mapping[str, Any], names: Mapping[str, str] | str | None
) -> dict[str, Any]:
    """A frame's columns may be named as the segments are, or as their house prices are."""
    table = dict(given) if isinstance(given, Mapping) else {"series": given}
    series = table.get("series")
    if key == UNEMPLOYMENT and series is not None:
        table.setdefault("unit", "fraction")
    if isinstance(series, pd.DataFrame) and isinstance(names, Mapping):
        table.setdefault("names", {k: v for k, v in names.items() if v in series.columns})
    elif isinstance(series, pd.DataFrame):
        table.setdefault("names", names)
    return table


def run_files(outcome: Outcome) -> dict[str, bytes]:
    """Give the content of a run's folder by file name, but for its documents."""
    record = outcome.record
    texts = {FILE_NAME: json_text(record), STUDY_FILE: outcome.snapshot.text}
    texts |= {f"{name}.csv": csv_text(table) for name, table in outcome.tables.items()}
    files = {name: text.encode() for name, text in texts.items()}
    inputs = record["provenance"]["inputs"]
    files |= {one["file"]: outcome.inputs.contents[one["path"]] for one in inputs}
    return files | (outcome.previous.as_previous() if outcome.previous else {})


def quarter_ends(first: str, last: str) -> list[pd.Period]:
    """Each quarter-end from ``first`` to ``last``, written as months if ``first`` is a month."""
    start, end = parse_period(first, "as_of"), parse_as_of(last)
    months = pd.period_range(start.asfreq("M", "start"), month_ending(end))
    ends = months[months.month % 3 == 0]
    if ends.empty:
        raise CalibError(f"There is no quarter-end from {first} to {last}. Put the earlier first.")
    return list(ends if periods_per_year(start) == 12 else ends.asfreq("Q"))


def backfill(
    study: StudyFile, dates: list[pd.Period], **options: Any
) -> Iterator[tuple[pd.Period, Run | CalibError]]:
    """A run for each date, or why there is none. One failure does not stop the rest."""
    for date in dates:
        try:
            yield date, run_study(study, as_of=date, **options)
        except WorkersError:
            raise
        except CalibError as error:
            yield date, error
