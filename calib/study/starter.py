"""A first study: one written for the user's own files, or a copy of a bundled one."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from calib.common.checks import require_choice
from calib.common.files import write_file
from calib.common.naming import slug
from calib.errors import CalibError, errors_in, listing
from calib.estimation.rounding import chosen_step
from calib.estimation.samples import checked_prices, checked_rates
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.remedies import Remedy
from calib.sections.context import Context
from calib.sections.kind import PRICE, RATE
from calib.stored.run_folder import refuse_run_folder
from calib.study.bundled import bundled_names, data_folder
from calib.study.choices import LGD, Settling, description_of, segment_of
from calib.study.file import STUDY_FILE, Study, load_study, parse_study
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
_PRICING = "[pricing]   # the set that the report's headline, the schedule and calib price follow"
_VAR = "factor_model"
_SIGMA = 0.15
_SIGMA_ORIGIN = "calib starts from the scatter of US repeat sales about their index"
_NOT_LGD = {
    "recovery": (r"recover", "the share of a defaulted loan that is recovered"),
    "loss_rate": (r"(charge|write).?off|loss.?rat", "the share of all loans that is lost"),
}
_USUAL = {"mapping": "euler", "drift": "test", "rounding": None}
_LOANS_HEADING = re.compile(r"(?m)^[ \t]*\[loans\].*\n")


def write_study(
    folder: Path,
    found: Settling,
    name: str | None,
    estimation: Mapping[str, Any],
    factor_model: Mapping[str, Any],
    pricing: str | None,
) -> Path:
    """Write a study of the files where they lie, with only the keys that they need."""
    opening = {
        "name": name or slug(segment_of(found.tables).lower() or folder.resolve().name),
        "description": description_of(found.tables),
    }
    parts = [f"# Paths are relative to this file. An unknown key is an error.\n{_lines(opening)}"]
    tables = {
        key: found.tables[key] | {"path": _seen_from(folder, found.tables[key]["path"])}
        for key in found.series
    }
    parts += [f"[{key}]\n{_lines(keys)}" for key, keys in tables.items() if key != LGD]
    chosen = {key: value for key, value in estimation.items() if value != _USUAL[key]}
    if PRICE in tables or chosen:
        parts.append(f"{_ESTIMATION}\n{_lines({'rounding': 'auto'} | chosen)}")
    if LGD in tables:
        parts.append(_var_tables(tables[LGD], str(found.series[LGD].name), dict(factor_model)))
    if PRICE in tables and LOANS not in found.tables:
        parts.append(_EXAMPLE_POOL)
    text = with_pricing("\n\n".join(parts) + "\n", pricing)
    if LOANS in found.tables:
        text = with_book(text, folder, found.tables[LOANS])
    _require_a_fit(parse_study(text, "The options"), found, chosen.get("rounding", "auto"))
    write_file(folder / STUDY_FILE, text)
    return folder / STUDY_FILE


def _var_tables(source: dict[str, Any], header: str, keys: dict[str, Any]) -> str:
    """Write [factor_model] and the table of its series. A σ that is not given is marked."""
    holds = keys.pop("lgd_from", None) or _lgd_by_its_header(header)
    if holds == "loss_rate":
        if "annualised" not in keys:
            annual = Remedy("If it is at an annual rate", {"annualised": True}, _VAR)
            own = Remedy("If it is each period's own", {"annualised": False}, _VAR)
            raise CalibError("A loss rate needs its time basis.", remedies=[annual, own])
        source = source | {"annualised": keys.pop("annualised")}
    lines = ["# The VAR of the probit default rate and the inverted LGD.", f"[{_VAR}]"]
    if "sigma" not in keys:
        lines.append(f"sigma = {_SIGMA:g}   # not estimated: {_SIGMA_ORIGIN}")
    lines += toml_pairs(keys)
    if "lags" not in keys:
        lines.append("# lags = 2     # without it, BIC chooses")
    return "\n".join([*lines, "", f"[{_VAR}.{holds}]", _lines(source)])


def _lgd_by_its_header(header: str) -> str:
    """Take a column for LGD, unless its header says that it is something else."""
    for holds, (pattern, words) in _NOT_LGD.items():
        if re.search(pattern, header, re.IGNORECASE):
            remedies = [
                Remedy(f"If it is {words}", {"lgd_from": holds}, _VAR),
                Remedy("If it is the share of a defaulted loan that is lost", {"lgd_from": "lgd"}),
            ]
            raise CalibError(f"The column {header!r} may not be an LGD.", remedies=remedies)
    return "lgd"


def _require_a_fit(study: Study, found: Settling, rounding: Any) -> None:
    """Raise now what the first run would raise of these series."""
    series = {key: one.rename(found.tables[key]["path"]) for key, one in found.series.items()}
    if PRICE in series:
        with errors_in(RATE):
            checked_rates(series[RATE], zeros=bool(chosen_step(series[RATE], rounding)))
        checked_prices(series[PRICE])
    if LGD in series:
        from calib.sections.factor_model.inputs import fit_study  # It loads statsmodels.

        spec = study.setting(_VAR)
        context = Context(given=dict.fromkeys(spec.readings(), series[LGD]))
        fit_study(spec, series[RATE], series.get(PRICE), context)


def things_to_check(folder: Path) -> Iterator[str]:
    """Say what a study that was just written assumes on the user's behalf."""
    file = load_study(folder / STUDY_FILE)
    study, var = file.study, file.study.tables.get(_VAR) and file.study.setting(_VAR)
    if var and _SIGMA_ORIGIN in file.text:
        yield f"σ is {_SIGMA:g}, and is not estimated: {_SIGMA_ORIGIN}. Set sigma to your own."
    if var and not var.loss_rate and var.annualised is None:
        yield (
            "The VAR reads each rate as the share of loans that default within its period. If "
            "they are at an annual rate, add annualised = true under [factor_model]."
        )
    if study.has_book:
        floor = study.setting("loans.lgd_floor")
        yield (
            f"Check the assumptions in its [loans], above all lgd_floor = {floor:g}, which can be "
            "most of the allowance. Run it with --as-of, the tape's date."
        )
    elif "provision" in study.tables:
        yield "Its [provision] is for an example pool. For your book: calib init DIR --loans FILE."
    if study.house_price and "pricing" not in study.tables:
        yield (
            "It names no set of parameters, so the report and calib price may use different ones. "
            'To settle that, add [pricing] with parameters = "recommended" or "published".'
        )


def with_pricing(text: str, name: str | None) -> str:
    """Give a study's text with this set in force, if one is named."""
    stated = tomllib.loads(text).get("pricing", {}).get("parameters")
    if name in (None, stated):
        return text
    if stated:
        raise CalibError(f"The study has the {stated} set in force. To change it, edit [pricing].")
    text = f"{text.rstrip()}\n\n{_PRICING}\n{_lines({'parameters': name})}\n"
    parse_study(text, "The options")
    return text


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
    if "lgd_floor" not in keys:
        keys["lgd_floor"] = added["lgd_floor"] = INPUTS["lgd_floor"].default
    floor = toml_pairs({"lgd_floor": added.pop("lgd_floor", None)})
    columns = toml_pairs(added.pop("columns", {}))
    lines = [*toml_pairs(added), *(f"columns.{pair}" for pair in columns)]
    lines += [f"{line:<23}# {INPUTS['lgd_floor'].help}" for line in floor]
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


def copy_study(name: str, folder: Path, text: str | None = None) -> list[str]:
    """Copy an example, or this edit of its text, with its data. Give the files' names."""
    text = text or example_study(name).read_text(encoding="utf-8")
    named = sorted(file.name for file in data_folder().glob("*.csv") if f'"{file.name}"' in text)
    tables = [*named, "example_loans.csv"]
    copies = {"DATA.md": data_folder() / "README.md"}
    copies |= {table: data_folder() / table for table in tables}
    require_free(folder, [STUDY_FILE, *copies])
    write_file(folder / STUDY_FILE, text)
    for file, source in copies.items():
        write_file(folder / file, source.read_bytes())
    return [STUDY_FILE, *copies]
