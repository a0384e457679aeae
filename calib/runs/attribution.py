"""Why the parameters moved: refit step by step from the old run to the new one.

    old run → revised history → new observations → changed settings = new run

The two refits use the old settings. Each part is the difference between neighbours in this
chain, so the parts add up to the whole.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.estimation.calibration import calibrate
from calib.periods import between, month_ending, parse_period
from calib.runs import data
from calib.runs.data import PRICE, RATE, SeriesSet
from calib.runs.panel import Pair
from calib.runs.record import recorded_values
from calib.runs.snapshot import Snapshot
from calib.runs.study import SeriesTable, Study

STEPS = ("revised_history", "new_observations", "changed_settings")
Values = dict[str, float | None]

_WHAT_IS_MEASURED = ("column", "where", "blank_as_zero", "divide_by", "fill")
_NOT_SETTINGS = {"path", "fetch", "label", "breaks", "end"}


@dataclass(frozen=True)
class Attribution:
    chains: dict[str, list[Values]]
    """For each segment that both runs calibrated, the four sets of values in the chain."""
    comparable: SeriesSet
    """The new run's series, defined as in the old run."""
    notes: list[str]


def attribute(old: Snapshot, new: Snapshot) -> Attribution:
    notes: list[str] = []
    comparable = {key: one for key, one in new.series.items() if key[0] not in (RATE, PRICE)}
    for key in (RATE, PRICE):
        comparable |= _as_the_old_study_reads(key, old, new, notes)
    revised = {
        key: _over_the_old_span(one, old.series[key])
        for key, one in comparable.items()
        if key in old.series
    }
    stages = [_pairs(old.study, series) for series in (old.series, revised, comparable)]
    stages.append(_pairs(new.study, new.series))

    chains, unfitted = {}, []
    for segment, after in new.segments.items():
        before = old.segments.get(segment, {})
        if before.get("parameters") and after.get("parameters"):
            pairs = [stage.get(segment, "The segment is missing.") for stage in stages]
            chains[segment], errors = _chain(pairs, old.study, new.study, before, after)
            unfitted += [f"{segment}: {error}" if segment else error for error in errors[:1]]
    if unfitted:
        notes.append(
            "The old settings could not be refitted to the new data, so that step's effect is "
            f"counted in the next{f' ({len(unfitted)} segments)' if new.study.is_panel else ''}. "
            f"{unfitted[0]}"
        )
    return Attribution(chains, comparable, notes)


def _over_the_old_span(new: pd.Series, old: pd.Series) -> pd.Series:
    """Where the new series stops earlier, the old values stand: losing them is no revision."""
    revised = between(new, end=old.index[-1])
    if new.index.freq == old.index.freq and new.index[-1] < old.index[-1]:
        return pd.concat([revised, old[old.index > new.index[-1]]])
    return revised


def _as_the_old_study_reads(key: str, old: Snapshot, new: Snapshot, notes: list[str]) -> SeriesSet:
    """The new files, with the old choices of column, filter and sample start."""
    before, after = getattr(old.study, key), getattr(new.study, key)
    current = {name: one for name, one in new.series.items() if name[0] == key}
    if before is None or after is None:
        return current
    old_end = old.record["provenance"]["series"][key]["end"]
    shortened = after.end and month_ending(after.end) < month_ending(old_end)
    if _definition(before) == _definition(after) and not shortened:
        return current

    sample = {"start": before.start, "end": before.end if shortened else after.end}
    measured = {name: getattr(before, name) for name in _WHAT_IS_MEASURED}
    tables = [after.model_copy(update=sample | measured), after.model_copy(update=sample)]
    if _hashes(old, before) == _hashes(new, after):
        tables[0] = before.model_copy(update=sample | {"path": after.path, "splice": after.splice})
    requested = new.record["provenance"]["as_of_requested"]
    for attempt, table in enumerate(tables):
        try:
            read = data.read_table(table, key, new.read_file, requested and parse_period(requested))
        except CalibError:
            continue
        if attempt == 0:
            return read.series(key)
        current = read.series(key)
        break
    notes.append(
        f"The new file for [{key}] cannot be read as the old study read its own, so any change "
        "in what it measures is counted as revised history."
    )
    return current


def _definition(table: SeriesTable) -> dict[str, Any]:
    return table.model_dump(exclude=_NOT_SETTINGS)


def _hashes(run: Snapshot, table: SeriesTable) -> list[str | None]:
    hashes = {entry["path"]: entry["sha256"] for entry in run.record["provenance"]["inputs"]}
    return [hashes.get(path) for path in table.paths()]


def _pairs(study: Study, series: SeriesSet) -> dict[str, Pair]:
    rates, prices = (dict[str, Any](data.segments_of(series, key)) for key in (RATE, PRICE))
    return data.pair_up(study, rates, prices)


def _chain(
    pairs: list[Pair], old: Study, new: Study, before: Mapping[str, Any], after: Mapping[str, Any]
) -> tuple[list[Values], list[str]]:
    """A step that changes nothing reuses the recorded values, so that its part is exactly 0."""
    first, last = recorded_values(before), recorded_values(after)
    known = {_fingerprint(pairs[3], new): last, _fingerprint(pairs[0], old): first}
    chain, errors = [first], []
    for pair in pairs[1:3]:
        try:
            key = _fingerprint(pair, old)
            known[key] = known.get(key) or _refit(pair, old)
            chain.append(known[key])
        except CalibError as error:
            chain.append(chain[-1])
            errors.append(str(error))
    return [*chain, last], errors


def _fingerprint(pair: Pair, study: Study) -> str:
    settings = study.model_dump_json(include={"estimation", "provision", "seed"})
    digest = hashlib.sha256(settings.encode())
    for series in () if isinstance(pair, str) else pair:
        digest.update(series.index.asi8.tobytes() + series.to_numpy().tobytes())
    return digest.hexdigest()


def _refit(pair: Pair, study: Study) -> Values:
    if isinstance(pair, str):
        raise CalibError(pair)
    rates: pd.Series = pair[0]
    parameters = calibrate(*pair, seed=study.seed, **study.estimation.options()).parameters
    price = study.provision and study.provision.price(parameters, float(rates.iloc[-1]))
    return {**vars(parameters), "provision": price}
