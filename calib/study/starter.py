"""A first study: one written for the user's own files, or a copy of a bundled one."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from calib.common.checks import require_choice
from calib.common.files import write_file
from calib.common.naming import slug
from calib.errors import CalibError, listing
from calib.estimation.rounding import chosen_step
from calib.estimation.samples import checked_prices, checked_rates
from calib.sections.kind import PRICE, RATE
from calib.study.bundled import bundled_names, data_folder
from calib.study.choices import Settling, description_of, segment_of
from calib.study.file import STUDY_FILE, parse_study
from calib.study.toml_text import toml_pairs

_STUDY = """\
# Paths are relative to this file. An unknown key is an error.
{opening}

[default_rate]
{rates}

[house_price]
{prices}

[estimation]   # rounding = "auto" reads a rounded rate, even a zero, as the range it stands for
{estimation}

# A made-up pool, so that the report has a provision. Put in your own figures.
[provision]
loan = 90_000_000          # owed at the horizon
collateral = 100_000_000   # today's value
horizon = 3                # years
rate = 0.025               # a year, continuously compounded
collateral_yield = 0.025   # rent, net of running costs
"""
_USUAL = {"mapping": "euler", "drift": "test", "rounding": None}


def write_study(
    folder: Path, found: Settling, name: str | None, estimation: Mapping[str, Any]
) -> Path:
    """Write a study of the files where they lie, with only the keys that they need."""
    tables = {
        k: keys | {"path": _seen_from(folder, keys["path"])} for k, keys in found.tables.items()
    }
    opening = {
        "name": name or slug(segment_of(tables).lower() or folder.resolve().name),
        "description": f"{description_of(tables)} The provision is for a made-up pool.",
    }
    chosen = {key: value for key, value in estimation.items() if value != _USUAL[key]}
    text = _STUDY.format(
        opening=_lines(opening),
        rates=_lines(tables[RATE]),
        prices=_lines(tables[PRICE]),
        estimation=_lines({"rounding": "auto"} | chosen),
    )
    parse_study(text, "The options")
    rates, prices = (found.series[key].rename(found.tables[key]["path"]) for key in (RATE, PRICE))
    checked_rates(rates, zeros=bool(chosen_step(rates, chosen.get("rounding", "auto"))))
    checked_prices(prices)
    write_file(folder / STUDY_FILE, text)
    return folder / STUDY_FILE


def _seen_from(folder: Path, path: str) -> str:
    file = Path(path)
    if not file.is_absolute() and Path.cwd().anchor == folder.resolve().anchor:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    return file.absolute().as_posix()


def _lines(keys: Mapping[str, Any]) -> str:
    one = {"column": keys["column"][0]} if len(keys.get("column") or ()) == 1 else {}
    return "\n".join(toml_pairs({key: value or None for key, value in {**keys, **one}.items()}))


def require_free(folder: Path, files: Iterable[str]) -> None:
    """Refuse to write over any of these files."""
    if taken := [file for file in files if (folder / file).exists()]:
        raise CalibError(
            f"{folder} already has {listing(taken)}. Nothing was changed: choose another folder."
        )


def copy_study(name: str, folder: Path) -> list[str]:
    """Copy the study, its data and their notes into ``folder``, and give the files' names."""
    require_choice("--from", name, bundled_names())
    original = data_folder() / f"{name}.toml"
    text = original.read_text(encoding="utf-8")  # a comment may name a file too
    named = sorted(file.name for file in data_folder().glob("*.csv") if f'"{file.name}"' in text)
    tables = [*named, "example_loans.csv"]
    copies = {STUDY_FILE: original, "DATA.md": data_folder() / "README.md"}
    copies |= {table: data_folder() / table for table in tables}
    require_free(folder, copies)
    for file, source in copies.items():
        write_file(folder / file, source.read_bytes())
    return list(copies)
