"""A first study: one written for the user's own files, or a copy of a bundled one."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from calib.common.checks import require_choice
from calib.common.files import write_file
from calib.common.naming import slug
from calib.errors import CalibError, errors_in, listing
from calib.estimation.rounding import chosen_step
from calib.estimation.samples import checked_prices, checked_rates
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.sections.kind import PRICE, RATE
from calib.stored.run_folder import refuse_run_folder
from calib.study.bundled import bundled_names, data_folder
from calib.study.choices import Settling, description_of, segment_of
from calib.study.file import STUDY_FILE, load_study, parse_study
from calib.study.tape_choices import LOANS
from calib.study.toml_text import toml_pairs

_ESTIMATION = '[estimation]   # rounding = "auto" reads a rounded rate, even a zero, as a range'
_EXAMPLE_POOL = """\
# An example pool, which is not your book. Its provision is a market price, not an allowance.
[provision]
loan = 90_000_000          # owed at the horizon
collateral = 100_000_000   # today's value
horizon = 3                # years
rate = 0.025               # a year, continuously compounded
collateral_yield = 0.025   # rent, net of running costs"""
_USUAL = {"mapping": "euler", "drift": "test", "rounding": None}
_LOANS_HEADING = re.compile(r"(?m)^[ \t]*\[loans\].*\n")


def write_study(
    folder: Path, found: Settling, name: str | None, estimation: Mapping[str, Any]
) -> Path:
    """Write a study of the files where they lie, with only the keys that they need."""
    opening = {
        "name": name or slug(segment_of(found.tables).lower() or folder.resolve().name),
        "description": description_of(found.tables),
    }
    parts = [f"# Paths are relative to this file. An unknown key is an error.\n{_lines(opening)}"]
    for key in found.series:
        keys = found.tables[key]
        parts.append(f"[{key}]\n{_lines(keys | {'path': _seen_from(folder, keys['path'])})}")
    chosen = {key: value for key, value in estimation.items() if value != _USUAL[key]}
    parts.append(f"{_ESTIMATION}\n{_lines({'rounding': 'auto'} | chosen)}")
    if LOANS in found.tables:
        text = with_book("\n\n".join(parts) + "\n", folder, found.tables[LOANS])
    else:
        text = "\n\n".join([*parts, _EXAMPLE_POOL]) + "\n"
    parse_study(text, "The options")
    rates, prices = (found.series[key].rename(found.tables[key]["path"]) for key in (RATE, PRICE))
    with errors_in(RATE):
        checked_rates(rates, zeros=bool(chosen_step(rates, chosen.get("rounding", "auto"))))
    checked_prices(prices)
    write_file(folder / STUDY_FILE, text)
    return folder / STUDY_FILE


def text_for_a_book(path: Path) -> str:
    """The text of a study, which must be one that a tape can be added to."""
    refuse_run_folder(path)
    file = load_study(path)
    if file.study.has_book:
        raise CalibError(f"{path} has a tape already. To use another, edit tape in its [loans].")
    return file.text


def loan_keys(text: str) -> dict[str, Any]:
    """The keys of a study's [loans], as it writes them."""
    keys: dict[str, Any] = tomllib.loads(text).get(LOANS, {})
    return keys


def with_book(text: str, folder: Path, keys: Mapping[str, Any]) -> str:
    """A study's text, with those of the keys that its [loans] lacks. All else stays as it is."""
    known, keys = loan_keys(text), {**keys, "tape": _seen_from(folder, keys["tape"])}
    if clashes := {key: keys[key] for key in known if known[key] != keys[key]}:
        raise CalibError(
            f"The study's [loans] has its own {listing(clashes)}, so nothing was changed. Edit it "
            f"to say:\n{_lines({'tape': keys['tape'], **clashes})}"
        )
    added = {key: value for key, value in keys.items() if key not in known}
    columns = toml_pairs(added.pop("columns", {}))
    lines = [*toml_pairs(added), *(f"columns.{pair}" for pair in columns)]
    if "currency" not in keys:
        lines.insert(1, '# currency = "GBP"')
    if heading := _LOANS_HEADING.search(text):
        text = "".join([text[: heading.end()], *(f"{x}\n" for x in lines), text[heading.end() :]])
    else:
        text = "\n".join([text.rstrip(), "", "[loans]", *lines, *_assumptions(keys), ""])
    parse_study(text, "The options")
    return text


def _assumptions(keys: Mapping[str, Any]) -> list[str]:
    """A comment for each assumption that is not stated."""
    unstated = [INPUTS[name] for name in ASSUMPTIONS if name not in keys]
    lines = [f"# {f'{one.name} = {one.default:g}':<21}# {one.help}" for one in unstated]
    opening = "# These defaults are mostly from US data. State your own figures in their place."
    return [opening, *lines] if lines else []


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


def example_study(name: str) -> Path:
    """The file of a bundled study."""
    require_choice("--from", name, bundled_names())
    return data_folder() / f"{name}.toml"


def copy_study(name: str, folder: Path) -> list[str]:
    """Copy the study, its data and their notes into ``folder``, and give the files' names."""
    original = example_study(name)
    text = original.read_text(encoding="utf-8")  # a comment may name a file too
    named = sorted(file.name for file in data_folder().glob("*.csv") if f'"{file.name}"' in text)
    tables = [*named, "example_loans.csv"]
    copies = {STUDY_FILE: original, "DATA.md": data_folder() / "README.md"}
    copies |= {table: data_folder() / table for table in tables}
    require_free(folder, copies)
    for file, source in copies.items():
        write_file(folder / file, source.read_bytes())
    return list(copies)
