"""From a study and its files to a run's results, in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.common.naming import sha256
from calib.common.threads import threads
from calib.common.workers import Workers
from calib.findings import Finding, ranked
from calib.loaders.series.source import ParsedOnce
from calib.periods import month_ending, periods_per_year
from calib.review.comparison import compare_snapshots
from calib.review.limits import limits_part
from calib.review.snapshot import Snapshot
from calib.review.triage import Triage, acceptance_findings
from calib.sections import hooks
from calib.sections.context import Context
from calib.sections.kind import PRICE, RATE
from calib.sections.part import Part
from calib.stored.json_values import json_value, versions
from calib.stored.parameter_file import SCHEMA
from calib.study import series as data
from calib.study.file import Study
from calib.study.inputs import Inputs
from calib.study.series import WHOLE, Read, SeriesSet


@dataclass(frozen=True)
class Outcome:
    """All that a run folder will hold, but for the report, which is drawn from ``parts``."""

    snapshot: Snapshot
    parts: Sequence[Part]
    checks: Sequence[Part]
    """The comparison with an earlier run, and the limits."""
    triage: Triage
    tables: dict[str, pd.DataFrame]
    inputs: Inputs
    previous: Snapshot | None

    @property
    def record(self) -> dict[str, Any]:
        return self.snapshot.record

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(self.triage.findings)

    @property
    def shown(self) -> list[Part]:
        """The sections' parts, in the order in which they are read."""
        return sorted(
            self.parts, key=lambda part: ("allowance" not in part.conclusion, not part.leads)
        )


def compute(
    study: Study,
    text: str,
    inputs: Inputs,
    *,
    as_of: pd.Period | None = None,
    previous: Snapshot | None = None,
    workers: Workers | None = None,
    given: SeriesSet | None = None,
) -> Outcome:
    """Run every section of the study. ``text`` is the study as the run folder keeps it.

    ``given`` series take the place of its files.
    """
    read_file = ParsedOnce(inputs.read)
    main = {RATE: study.default_rate, PRICE: study.house_price}
    reads = {
        key: Read({**data.segments_of(given, key)}, {}, "")
        if given
        else data.read_table(table, key, read_file, as_of)
        for key, table in main.items()
        if table
    }
    series = {key: one for name, read in reads.items() for key, one in read.series(name).items()}
    dated = as_of or data.latest(series.values())
    context = Context(
        read_file,
        as_of,
        study.seed,
        tables=study.tables,
        dated=dated,
        given={key: one for (key, _), one in given.items()} if given else None,
        breaks=study.breaks,
        workers=workers or Workers(),
        **(_segments(study, reads, dated) if study.is_panel else _whole_series(study, reads)),
    )
    parts: list[Part] = []
    with threads().limit(limits=1):
        for kind in study.sections:
            first = hooks.run(kind, context)
            parts += [first, *first.more]
            context.record.update(first.record)

    findings = ranked(
        [
            *(finding for read in reads.values() for finding in read.findings.get(WHOLE, ())),
            *(finding for part in parts for finding in part.findings),
            *(finding for loaded in context.loaded.values() for finding in loaded.findings),
            *(f for key in reads for f in _staleness(key, series.get((key, WHOLE)), dated)),
            *([_vintage(as_of)] if as_of else []),
        ]
    )
    findings = ranked([*findings, *acceptance_findings(study.accept, findings, dated)])
    triage = Triage(
        findings,
        {code: one for code, one in study.accept.items() if not one.expired(dated)},
        {code: words for part in parts for code, words in part.deals_with.items()},
    )
    series |= {(name, WHOLE): loaded.series for name, loaded in context.loaded.items()}
    described = {name: read.description for name, read in reads.items()}
    described |= {name: loaded.description for name, loaded in context.loaded.items()}
    record = _core_record(study, series, dated) | context.record
    if triage.accepted:
        record["accepted"] = {
            f.code: triage.decisions[f.code].model_dump() for f in triage.accepted
        }
    record["findings"] = findings
    record["provenance"] = {
        "seed": study.seed,
        "as_of_requested": as_of,
        "study_sha256": sha256(text.encode()),
        "inputs": inputs.listed(),
        "series": _samples(series, described),
        "versions": versions(),
    }

    snapshot = Snapshot(json_value(record), study, text, series, inputs.read)
    comparison = compare_snapshots(previous, snapshot) if previous else None
    checks = [
        *([comparison.part()] if comparison else []),
        *limits_part(study, triage, comparison),
    ]
    for part in checks:
        snapshot.record.update(part.record)
    tables = {name: table for part in [*parts, *checks] for name, table in part.tables.items()}
    tables["findings"] = pd.DataFrame(map(vars, findings), columns=["code", "severity", "message"])
    tables["series"] = data.series_table(series)
    return Outcome(snapshot, parts, checks, triage, tables, inputs, previous)


def _segments(study: Study, reads: dict[str, Read], dated: pd.Period) -> dict[str, Any]:
    """A shared house-price index is doubted once, for the whole run, and not in each segment."""
    doubts = {
        id(one): (*read.findings.get(name, ()), *_staleness(key, one, dated))
        for key, read in reads.items()
        for name, one in read.segments.items()
        if name != WHOLE
    }
    pairs = data.pair_up(study, reads[RATE].segments, reads[PRICE].segments)
    findings = {
        name: tuple(finding for one in pair for finding in doubts.get(id(one), ()))
        for name, pair in pairs.items()
        if not isinstance(pair, str)
    }
    return {"pairs": pairs, "doubts": findings}


def _whole_series(study: Study, reads: dict[str, Read]) -> dict[str, Any]:
    """Each series under a name that lets an estimator's errors give its column and file."""
    whole: dict[str, pd.Series] = {key: read.segments[WHOLE] for key, read in reads.items()}
    sources = study.sources()
    return {key: one.rename(f"{one.name} in {sources[key].path}") for key, one in whole.items()}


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


def _staleness(key: str, series: pd.Series | str | None, dated: pd.Period) -> Iterator[Finding]:
    if not isinstance(series, pd.Series):
        return
    months = month_ending(dated).ordinal - month_ending(series.index[-1]).ordinal
    if months >= 12:
        yield Finding(
            "stale-series",
            "warning" if months >= 24 else "info",
            f"The {key.replace('_', ' ')} is out of date. It ends in {series.index[-1]}, {months} "
            f"months before {dated}, so its parameters and its latest value know nothing of the "
            "time since. Refresh the file if you can.",
        )


def _vintage(as_of: pd.Period) -> Finding:
    return Finding(
        "todays-vintage",
        "info",
        f"The run stops at {as_of}, but uses today's vintage of the data. It includes any "
        "revision made since, so it is not what a run made then would have given.",
    )
