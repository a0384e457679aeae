"""From the options of calib fit and calib init to the tables of a study that reads the files."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
import typer

from calib.cli.own_options import FILES, flag
from calib.cli.questions import ask, flags_of, open_choices
from calib.cli.terminal import conditions, key_values, say
from calib.common.checks import require_choice
from calib.errors import CalibError, listing
from calib.loaders.options import DIVISORS
from calib.pricing.credit_loss.inputs import INPUTS, STUDY_VALUES
from calib.sections.book.advice import without_command_advice
from calib.sections.kind import PRICE, RATE, UNEMPLOYMENT
from calib.study.choices import Settling, Tables, different_states, settle
from calib.study.file import ROLES
from calib.study.tape_choices import LOANS, set_unit, settle_tape

_EVERY_SERIES = ("start", "date_format", "decimal", "encoding", "missing", "zero")
_SWITCHES = {"true": True, "false": False}
# Messages about a tape name the options of calib price. These are given with --loan-set here.
_LOAN_KEYS = {
    "--scale": "scale.INPUT",
    "--blank": "blanks.INPUT",
    "--code": "codes.CODE",
    "--missing": "missing",
    "--date-format": "date_format",
    "--decimal": "decimal",
    "--encoding": "encoding",
    "--header": "header",
    "--no-header": "header",
}


def given_options(context: typer.Context, *, but: Iterable[str] = ()) -> list[str]:
    """The options that differ from their defaults, as they would be typed."""
    words = []
    for option in context.command.params:
        value, spelt = context.params[option.name or ""], option.opts[0]
        if (
            spelt[0] == "-"
            and option.name not in but
            and value
            and str(value) != str(option.default)
        ):
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [spelt] if one is True else [spelt, str(one)]
    return words


def command_line(words: Iterable[object]) -> str:
    texts = ["calib", *map(str, words)]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)


def estimation_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The [estimation] table."""
    rounding = options["rounding"]
    try:
        rounding = rounding and float(rounding)
    except ValueError:
        rounding = rounding.lower()
    return {"mapping": options["mapping"], "drift": options["drift"], "rounding": rounding}


def explained(error: CalibError | str, tables: Iterable[str] = (RATE, PRICE)) -> CalibError:
    """The error, with the options for any keys of these series' tables that it speaks of."""
    spelt = {key: f"--{key.replace('_', '-')}" for key in ("rounding", "date_format")}
    spelt |= {f"{key} =": f"--{key}" for key in ("missing", "zero", "decimal")}
    spelt["unit"] = flag(UNEMPLOYMENT if UNEMPLOYMENT in tables else RATE, "unit")
    for words, option in (("as column", "column"), ("where", "where")):
        spelt[words] = " or ".join(flag(table, option) for table in tables)
    for key in ("fill", "date_column", "frequency", "Set end", "projections ="):
        setting = f"{_key_in(key)}=..."
        spelt[key] = " or ".join(f"{flag(table, 'set')} {setting}" for table in tables)
    keys = [key for key in spelt if re.search(rf"\b{key}(?!\w)", str(error))]
    hints = [f"Here, {_key_in(key)} is {spelt[key]}." for key in keys]
    return CalibError("\n".join([str(error), *hints]))


def _key_in(words: str) -> str:
    return words.rstrip(" =").split()[-1]


def about_tape(message: str) -> str:
    """A message about a tape, with the options of calib init in place of those of calib price."""
    message = re.sub(rf"--percent ({'|'.join(INPUTS)})\b", r"--loan-unit \1=percent", message)
    message = re.sub(r"--(column|where|sheet)\b", r"--loan-\1", message)
    message = without_command_advice(message)
    hints = [
        f"Here, {option} is --loan-set {key}=..."
        for option, key in _LOAN_KEYS.items()
        if re.search(rf"{option}\b", message)
    ]
    return "\n".join([message, *hints])


def settled(
    context: typer.Context,
    command: list[str],
    as_of: pd.Period | None = None,
    *,
    may_fail: bool = False,
    loans: Mapping[str, Any] | None = None,
) -> Settling:
    """Tables under which every file is read. On a terminal, the user is asked what is open.

    Elsewhere the error tells what the files need, and gives ``command`` with options to try.
    With ``may_fail``, a fault that no choice would mend is left for the caller to meet. ``loans``
    has the keys that a study's [loans] has already.
    """
    choose = ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None
    _refuse_options_without_a_file(context)
    options = context.params
    found = settle(_tables(options), choose, as_of) if options["rates"] else Settling({})
    if options.get("loans"):
        settle_tape(found, _loan_keys(options, loans or {}), choose)
    faults = _faults(found)
    if found.made and not choose:
        words = [*command, *given_options(context), *flags_of(found.made)]
        raise CalibError(_needs(found, faults, words))
    if faults and not may_fail:
        raise CalibError("\n".join(faults))
    for choice, value in found.carried:
        say(f"To match the other file: {shlex.join(flags_of([(choice, value)]))}", err=True)
    if states := different_states(found.tables):
        say(f"Note: the rates are for {states[0]}, but the prices are for {states[1]}.", err=True)
    return found


def _refuse_options_without_a_file(context: typer.Context) -> None:
    for file in FILES.values():
        given = [name for name, value in context.params.items() if value]
        own = [name for name in given if name.startswith(f"{file.prefix}_")]
        if own and file.argument not in given:
            option, needed = (f"--{name.replace('_', '-')}" for name in (own[0], file.argument))
            raise CalibError(f"{option} describes a file. Give that too, as {needed} FILE.")


def _tables(options: Mapping[str, Any]) -> Tables:
    tables = {}
    for table in ROLES:
        argument, prefix, _ = FILES[table]
        if options[argument] is None:
            continue
        keys = {"path": options[argument], "sheet": options[f"{prefix}_sheet"]}
        keys["where"] = conditions(flag(table, "where"), options[f"{prefix}_where"])
        keys["column"] = options[f"{prefix}_column"]
        if table == RATE:
            keys |= {key: options[key] for key in ("unit", "blank_as_zero")}
        if table == UNEMPLOYMENT:
            keys["unit"] = options["unemployment_unit"]
        keys |= {key: options[key] for key in _EVERY_SERIES}
        others = key_values(flag(table, "set"), options[f"{prefix}_set"])
        keys |= {key: _SWITCHES.get(value, value) for key, value in others.items()}
        tables[table] = {k: list(v) if isinstance(v, tuple) else v for k, v in keys.items()}
    return tables


def _loan_keys(options: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    columns = key_values("--loan-column", options["loan_column"], "balance=UPB")
    given = {
        "tape": options["loans"],
        "currency": options["currency"],
        "sheet": options["loan_sheet"],
        "where": conditions("--loan-where", options["loan_where"]),
        "columns": known.get("columns", {}) | columns,
    }
    keys = {**known, **{key: value for key, value in given.items() if value}}
    for text in options["loan_set"] or ():
        ((key, value),) = key_values("--loan-set", [text], "cure=0.5").items()
        table, dot, name = key.partition(".")
        if dot:
            numeric = table in ("scale", "blanks")
            keys[table] = {**keys.get(table, {}), name: _number(value) if numeric else value}
        elif key in ("by", "missing", "percent"):
            keys[key] = [*keys.get(key, ()), value]
        else:
            keys[key] = _number(value) if key in STUDY_VALUES else _SWITCHES.get(value, value)
    for name, unit in key_values("--loan-unit", options["loan_unit"], "pd=percent").items():
        require_choice("--loan-unit's unit", unit, DIVISORS)
        set_unit(keys, name, unit)
    return keys


def _number(text: str) -> int | float | str:
    """The number that the text is, if it is one."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _faults(found: Settling) -> list[str]:
    """Each distinct fault, with the options that would mend it."""
    said = []
    for fault in dict.fromkeys(found.faults.values()):
        tables = [table for table, other in found.faults.items() if other == fault]
        said.append(about_tape(fault) if tables == [LOANS] else str(explained(fault, tables)))
    return said


def _needs(found: Settling, faults: list[str], command: list[str]) -> str:
    lines = ["The files leave some choices open. Nothing was written.", *open_choices(found)]
    if faults:
        lines += ["", *faults]
    guesses = listing(dict.fromkeys(repr(value) for _, value in found.made), most=20)
    lines += ["", f"Try this, after checking or changing {guesses}:"]
    return "\n".join([*lines, f"  {command_line(command)}"])
