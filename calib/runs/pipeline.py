"""From a study and its files to a run's results, in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import pandas as pd

from calib.common.naming import sha256, slug
from calib.common.threads import threads
from calib.common.workers import Workers
from calib.findings import Finding, ranked
from calib.loaders.series.source import ParsedOnce
from calib.outlook.constants import NEWEST_METHOD
from calib.periods import month_ending, periods_per_year
from calib.review.chain import Chain
from calib.review.comparison import comparison_along
from calib.review.limits import checked_limits
from calib.review.snapshot import Snapshot
from calib.review.triage import LIMIT, Triage, acceptance_findings
from calib.sections.context import Context
from calib.sections.kind import PRICE, RATE
from calib.sections.part import Part, Place
from calib.stored.inputs import Inputs
from calib.stored.json_values import json_value, versions
from calib.stored.parameter_file import SCHEMA
from calib.stored.run_folder import RunName, run_id
from calib.study import series as data
from calib.study.file import Study
from calib.study.reading import OwnSeries, read_own_series
from calib.study.series import WHOLE, SeriesSet
from calib.study.unused import unused_settings


@dataclass(frozen=True)
class Outcome:
    """All that a run folder will hold, but for the report, which is drawn from ``parts``."""

    snapshot: Snapshot
    parts: Sequence[Part]
    checks: Sequence[Part]
    """The reconciliations and the comparison with an earlier run, and the limits."""
    triage: Triage
    tables: dict[str, pd.DataFrame]
    inputs: Inputs
    previous: Snapshot | None
    name: RunName
    """Its folder is the one that the run gets if no other run has taken it."""

    @property
    def record(self) -> dict[str, Any]:
        return self.snapshot.record

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self.triage.findings)

    @property
    def shown(self) -> list[Part]:
        """The sections' parts, in the order in which they are read."""
        return sorted(self.parts, key=lambda part: get_args(Place).index(part.place))

    @property
    def lines(self) -> tuple[str, ...]:
        """The results for a terminal, with those of the parts at the front first."""
        parts = sorted([*self.shown, *self.checks], key=lambda part: part.place != "front")
        return tuple(line for part in parts for line in part.summary)


def compute(
    study: Study,
    text: str,
    inputs: Inputs,
    *,
    as_of: pd.Period | None = None,
    previous: Snapshot | None = None,
    workers: Workers | None = None,
    given: SeriesSet | None = None,
    method: int = NEWEST_METHOD,
    accepted_at: Iterable[pd.Period] = (),
) -> Outcome:
    """Run every section of the study, and compare the results with any ``previous`` run.

    ``text`` is the study as the run folder keeps it. ``given`` series take the place of its files.
    ``method`` is the outlook's, unless the study holds itself to one. ``accepted_at`` has the
    dates of other runs that the study's [accept.limit] has signed off.
    """
    method = study.setting("outlook.method") or method
    read_file = ParsedOnce(inputs.read)
    own = read_own_series(study, read_file, as_of, given)
    context = Context(
        read_file,
        own.as_of,
        study.seed,
        tables=study.tables,
        dated=own.dated,
        given={key: one for (key, _), one in given.items()} if given else None,
        breaks=study.breaks,
        workers=workers or Workers(),
        method=method,
        inputs=inputs,
        **own.for_context(method),
    )
    parts: list[Part] = []
    with threads().limit(limits=1):
        for part in _parts(study, context):
            parts.append(part)
            context.record.update(part.record)

    series = own.series | {(name, WHOLE): one.series for name, one in context.loaded.items()}
    described = {name: one.description for name, one in own.reads.items()}
    described |= {name: one.description for name, one in context.loaded.items()}
    provenance = {
        "seed": study.seed,
        "method": method,
        "as_of_requested": as_of,
        "study_sha256": sha256(text.encode()),
        "inputs": inputs.listed(),
        "series": _samples(series, described),
        "versions": versions(),
    }
    record = _core_record(study, series, own.dated) | context.record | {"provenance": provenance}
    snapshot = Snapshot(json_value(record), study, text, series, inputs.read)

    # A reconciliation can raise findings, and the comparison lists those that are new.
    chain = Chain(previous, snapshot, context.workers) if previous else None
    reconciled = chain.reconciliations() if chain else []
    triage = _triage(own, context, [*parts, *reconciled])
    snapshot.record.update(_findings_record(triage))
    comparison = comparison_along(chain, reconciled) if chain else None
    triage, limits = checked_limits(triage, snapshot, previous, comparison, accepted_at)
    snapshot.record.update(_findings_record(triage))
    checks = [*reconciled, comparison.part(), limits] if comparison else [limits]
    for part in checks:
        snapshot.record.update(part.record)
    tables = {name: table for part in [*parts, *checks] for name, table in part.tables.items()}
    tables["findings"] = pd.DataFrame(
        map(vars, triage.findings), columns=["code", "severity", "message"]
    )
    tables["series"] = data.series_table(series)
    name = RunName(f"{slug(study.name)}-{own.dated}", run_id(snapshot.record))
    return Outcome(snapshot, parts, checks, triage, tables, inputs, previous, name)


def _parts(study: Study, context: Context) -> Iterator[Part]:
    """Run the sections in turn, so that each finds the record of those before it."""
    if study.is_panel:
        from calib.sections.panel.parts import panel_parts

        yield from panel_parts(context)
    for kind in study.sections:
        yield kind.run(context)


def _triage(own: OwnSeries, context: Context, parts: Sequence[Part]) -> Triage:
    accept, dated = own.study.accept, own.dated
    findings = ranked(
        [
            *own.findings(),
            *(finding for part in parts for finding in part.findings),
            *(finding for loaded in context.loaded.values() for finding in loaded.findings),
            *unused_settings(own.study, context.method),
        ]
    )
    return Triage(
        ranked([*findings, *acceptance_findings(accept, findings, dated)]),
        {code: one for code, one in accept.items() if code != LIMIT and not one.expired(dated)},
        {code: words for part in parts for code, words in part.deals_with.items()},
    )


def _findings_record(triage: Triage) -> dict[str, Any]:
    codes = [one.code for one in triage.accepted] + ([LIMIT] if triage.accepted_breaches else [])
    accepted = {code: triage.decisions[code].model_dump() for code in codes}
    record: dict[str, Any] = {"accepted": accepted} if accepted else {}
    record["findings"] = triage.findings
    return dict(json_value(record))


def _core_record(study: Study, series: SeriesSet, dated: pd.Period) -> dict[str, Any]:
    state = {}
    for key in (RATE, PRICE):
        one = series.get((key, WHOLE))
        state[key] = None if one is None else one.iloc[-1]
        state[f"{key}_period"] = None if one is None else one.index[-1]
    return {
        "schema": SCHEMA,
        "study": study.name,
        "as_of": dated,
        "periods_per_year": periods_per_year(data.latest(data.segments_of(series, RATE).values())),
        "mapping": study.setting("estimation.mapping"),
        "parameters": None,
        "not_identified": [],
        "state": state,
        "tests": {},
    }


def _samples(series: SeriesSet, described: dict[str, str]) -> dict[str, dict[str, Any]]:
    samples = {}
    for key, description in described.items():
        segments = data.segments_of(series, key).values()
        last = data.latest(segments)
        samples[key] = {
            "read": description,
            "start": min((one.index[0] for one in segments), key=month_ending),
            "end": last,
            "periods_per_year": periods_per_year(last),
            "values": sum(map(len, segments)),
        }
    return samples
