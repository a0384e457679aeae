"""Why the figures moved: refit step by step from the old run to the new one.

    old run → revised history → new observations → changed settings = new run

The two refits use the old settings. Each part is the difference between neighbours in this
chain, so the parts add up to the whole.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.estimation.calibration import calibrate
from calib.periods import between, month_ending
from calib.review.comparison_pages import PARTS
from calib.review.quantities import FURTHER_SECTIONS, Values, main_values, section_values
from calib.review.rereading import reread
from calib.review.snapshot import Snapshot
from calib.runs.further_models import run_section
from calib.sections.context import Replay
from calib.sections.factor_model.keys import is_scenario
from calib.sections.panel.segments import Pair
from calib.stored.json_values import plain
from calib.study import series as data
from calib.study.file import Study
from calib.study.series import PRICE, RATE, WHOLE, SeriesSet

STEPS = tuple(PARTS)

_ONE_SERIES = {"lgd": PRICE, "portfolio": RATE}


@dataclass(frozen=True)
class Attribution:
    chains: dict[str, list[Values]]
    """For each segment that both runs fitted, the four sets of values in the chain."""
    comparable: SeriesSet
    """The new run's series, defined as in the old run."""
    notes: list[str]


@dataclass(frozen=True)
class _Stage:
    """One link of the chain."""

    study: Study
    series: SeriesSet
    as_of: pd.Period | None

    @cached_property
    def _pairs(self) -> dict[str, Pair]:
        rates, prices = (dict[str, Any](data.segments_of(self.series, k)) for k in (RATE, PRICE))
        return data.pair_up(self.study, rates, prices)

    def pair(self, segment: str) -> Pair:
        return self._pairs.get(segment, "The segment is missing.")


def attribute(old: Snapshot, new: Snapshot) -> Attribution:
    comparable, notes = reread(old, new)
    revised = {
        key: one if is_scenario(key[0]) else _over_the_old_span(comparable.get(key, one), one)
        for key, one in old.series.items()
    }
    stages = (
        _Stage(old.study, old.series, old.as_of),
        _Stage(old.study, revised, old.as_of),
        _Stage(_extended(old.study, new.study), comparable, new.as_of),
        _Stage(new.study, new.series, new.as_of),
    )
    chains: dict[str, list[Values]] = {}
    unfitted = []
    for segment, ends, fingerprint, refit in _models(old, new):
        chain, errors = _chain(stages, *ends, fingerprint, refit)
        so_far = chains.get(segment, [{}] * len(stages))
        chains[segment] = [known | more for known, more in zip(so_far, chain, strict=True)]
        unfitted += [f"{segment}: {error}" if segment else error for error in errors[:1]]
    if unfitted:
        count = f" ({len(unfitted)} segments)" * new.study.is_panel
        notes.append(
            "The old settings could not be refitted to the new data, so that step's effect is "
            f"counted in the next{count}. {' '.join(unfitted[: 1 if count else None])}"
        )
    return Attribution(chains, comparable, notes)


def _over_the_old_span(new: pd.Series, old: pd.Series) -> pd.Series:
    """Where the new series stops earlier, the old values stand: losing them is no revision."""
    revised = between(new, end=old.index[-1])
    if new.index.freq == old.index.freq and new.index[-1] < old.index[-1]:
        return pd.concat([revised, old[old.index > new.index[-1]]])
    return revised


def _extended(old: Study, new: Study) -> Study:
    """The old settings, with the factor model's later end and only the scenarios that remain."""
    before, after = old.factor_model, new.factor_model
    if not (before and after):
        return old
    update: dict[str, Any] = {}
    if before.end and (not after.end or month_ending(after.end) > month_ending(before.end)):
        update["end"] = after.end
    if before.scenarios.keys() - after.scenarios.keys():
        update["scenarios"] = {}
    return old.model_copy(update={"factor_model": before.model_copy(update=update)})


_Fingerprint = Callable[[_Stage], str]
_Refit = Callable[[_Stage], Values]


def _models(
    old: Snapshot, new: Snapshot
) -> Iterator[tuple[str, tuple[Values, Values], _Fingerprint, _Refit]]:
    """Each model that both runs fitted: its segment, its recorded values, and how to refit it."""
    for segment, after in new.segments.items():
        before = old.segments.get(segment, {})
        if before.get("parameters") and after.get("parameters"):
            ends = main_values(before), main_values(after)
            yield segment, ends, partial(_main_print, segment), partial(_refit_main, segment)
    for name in FURTHER_SECTIONS:
        if old.record.get(name) and new.record.get(name):
            ends = section_values(old.record, name), section_values(new.record, name)
            yield WHOLE, ends, partial(_section_print, name), partial(_refit_section, name)


def _chain(
    stages: Sequence[_Stage], first: Values, last: Values, fingerprint: _Fingerprint, refit: _Refit
) -> tuple[list[Values], list[str]]:
    """A step that changes nothing reuses the recorded values, so that its part is exactly 0."""
    known = {fingerprint(stages[-1]): last, fingerprint(stages[0]): first}
    chain, errors = [first], []
    for stage in stages[1:-1]:
        try:
            key = fingerprint(stage)
            known[key] = known.get(key) or refit(stage)
            chain.append(known[key])
        except CalibError as error:
            chain.append(chain[-1])
            errors.append(str(error))
    return [*chain, last], errors


def _digest(study: Study, settings: set[str], series: Iterable[pd.Series]) -> str:
    digest = hashlib.sha256(study.model_dump_json(include={"seed", *settings}).encode())
    for one in series:
        digest.update(one.index.asi8.tobytes() + one.to_numpy().tobytes())
    return digest.hexdigest()


def _main_print(segment: str, stage: _Stage) -> str:
    pair = stage.pair(segment)
    return _digest(stage.study, {"estimation", "provision"}, () if isinstance(pair, str) else pair)


def _refit_main(segment: str, stage: _Stage) -> Values:
    pair, study = stage.pair(segment), stage.study
    if isinstance(pair, str):
        raise CalibError(pair)
    rates: pd.Series = pair[0]
    parameters = calibrate(*pair, seed=study.seed, **study.estimation.options()).parameters
    price = study.provision and study.provision.price(parameters, float(rates.iloc[-1]))
    return {**vars(parameters), "provision": price}


def _section_print(section: str, stage: _Stage) -> str:
    keys = [key for key in sorted(stage.series) if _ONE_SERIES.get(section) in (None, key[0])]
    return _digest(stage.study, {section}, (stage.series[key] for key in keys))


def _refit_section(section: str, stage: _Stage) -> Values:
    study, series = stage.study, {key: one for (key, _), one in stage.series.items()}
    if study.factor_model:
        quicker = study.factor_model.model_copy(update={"backtest": False})
        study = study.model_copy(update={"factor_model": quicker})
    context = Replay(as_of=stage.as_of, seed=study.seed, given=series)
    part = run_section(section, study, series[RATE], series.get(PRICE), context)
    return section_values(plain(part.record), section)
