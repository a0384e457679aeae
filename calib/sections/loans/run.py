"""Records a study's [loans] for ``calib price ecl``, with each path as a list of changes."""

import numpy as np

from calib.errors import CalibError
from calib.periods import month_ending, periods_per_year, span
from calib.sections.context import Context
from calib.sections.loans.keys import LoansSpec, PathSource, PathSpec
from calib.sections.part import Part


def run(spec: LoansSpec, context: Context) -> Part:
    paths = {
        name: path if isinstance(path, PathSpec) else _read(f"loans.paths.{name}", path, context)
        for name, path in spec.paths.items()
    }
    record = spec.model_copy(update={"paths": paths}).model_dump(exclude_defaults=True)
    return Part(record={"loans": record})


def brief(spec: LoansSpec, context: Context) -> Part:
    return Part(record={})


def _read(key: str, source: PathSource, context: Context) -> PathSpec:
    levels = context.load(key, source, "price", future=True)
    today = month_ending(context.dated).asfreq(levels.index.freq)
    ahead = levels[levels.index > today].tolist()
    start = levels.get(today, source.base)
    if not ahead or start is None:
        remedy = "Give base, today's level of that index." if ahead else "Give a later path."
        raise CalibError(
            f"[{key}] needs the index in {today} and after it, but {source.path} runs from "
            f"{span(levels)}. {remedy}"
        )
    changes = np.array(ahead) / [start, *ahead[:-1]] - 1
    path = {"weight": source.weight, "periods_per_year": periods_per_year(levels.index)}
    return PathSpec.parse(path | {"changes": changes.tolist()}, f"[{key}]")
