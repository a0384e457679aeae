"""From the options of calib fit and calib init to the tables of a study that reads the files."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, get_args

import pandas as pd
import typer

from calib.cli.own_options import BOOK, EVERY_SERIES, FILES, VAR, flag, texts_of
from calib.cli.questions import ask, ask_pricing, can_ask, flags_of, open_choices
from calib.cli.terminal import conditions, key_values, say
from calib.common.checks import require_choice
from calib.errors import CalibError, listing
from calib.factors.choices import LgdFrom
from calib.loaders.options import DIVISORS
from calib.pricing.credit_loss.inputs import INPUTS, STUDY_VALUES
from calib.remedies import Remedy, advice, as_typed, as_written
from calib.sections.kind import RATE, UNEMPLOYMENT
from calib.stored.parameter_file import SetName
from calib.study.choices import LGD, Settling, Tables, different_states, settle
from calib.study.file import ROLES
from calib.study.tape_choices import LOANS, set_unit, settle_tape

_SWITCHES = {"true": True, "false": False}


def given_options(context: typer.Context, *, but: Iterable[str] = ()) -> list[str]:
    """The options that differ from their defaults, as they would be typed."""
    words = []
    for option in context.command.params:
        value, spelt = context.params[option.name or ""], option.opts[0]
        differs = value and str(value) != str(option.default)
        if differs and spelt[0] == "-" and option.name not in but:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [spelt] if one is True else [spelt, str(one)]
    return words


def command_line(words: Iterable[object]) -> str:
    return as_typed(["calib", *words])


def estimation_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The [estimation] table."""
    rounding = options["rounding"] and _typed(options["rounding"].lower())
    return {"mapping": options["mapping"], "drift": options["drift"], "rounding": rounding}


def pricing_of(options: Mapping[str, Any], *, asks: bool = False) -> str | None:
    """Give the set in force. If the options name none, a user at a terminal may be asked."""
    if options["pricing"] is None:
        return ask_pricing() if asks and can_ask() else None
    name: str = options["pricing"].lower()
    require_choice("--pricing", name, get_args(SetName))
    return name


def factor_model_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keys of [factor_model], and what the file of --lgd is said to hold."""
    keys = key_values("--var-set", options["var_set"], "form=vecm")
    keys |= {key: options[key] for key in ("sigma", "lags", "lgd_from") if options[key]}
    periods = ("start", "end", "backtest_start")
    return {key: text if key in periods else _typed(text) for key, text in keys.items()}


def as_flags(remedy: Remedy) -> str | None:
    """Spell a remedy as options of init and fit. A word in capitals is for the user to replace."""
    words: list[str] = []
    for key, value in remedy.settings.items():
        if remedy.table == LOANS and key in (*INPUTS, "market_pd") and key not in STUDY_VALUES:
            return None  # Only calib price can give every loan that value.
        if remedy.table in FILES:
            words += _file_flags(remedy.table, key, value)
        elif key in ("mapping", "drift", "rounding", "sigma", "lags", "lgd_from"):
            words += [f"--{key.replace('_', '-')}", *texts_of(key, value)]
        elif remedy.table == "factor_model":
            words += ["--var-set", f"{key}={texts_of(key, value)[0]}"]
        elif remedy.table == "pricing":
            words += ["--pricing", *texts_of(key, value)]
        else:
            return as_written(remedy)
    return f"give {as_typed(words)}"


def _file_flags(table: str, key: str, value: Any) -> Iterator[str]:
    """A key with no option of its own goes through the file's --set, which suits no other file."""
    for text in texts_of(key, value):
        if key in ("column", "columns", "where", "sheet"):
            yield from (flag(table, key.removesuffix("s")), text)
        elif key == "unit" and table in (RATE, UNEMPLOYMENT, LGD):
            yield from (flag(table, key), text)
        elif key == "percent":
            yield from (flag(table, "unit"), f"{text}=percent")
        else:
            joint = "." if isinstance(value, Mapping) else "="
            yield from (flag(table, "set"), f"{key}{joint}{text}")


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
    choose, options = ask if can_ask() else None, context.params
    pricing_of(options)
    found, holds = Settling({}), options.get("lgd_from") or "lgd"
    require_choice("--lgd-from", holds, get_args(LgdFrom))
    if options["rates"]:
        found = settle(_tables(options), choose, as_of, "rate" if holds == "loss_rate" else "lgd")
    if options.get("loans"):
        settle_tape(found, _loan_keys(options, loans or {}), choose)
    told = (error.cause + advice(error.remedies, as_flags) for error in found.faults.values())
    faults = list(dict.fromkeys(told))
    if found.made and not choose:
        words = [*command, *given_options(context), *flags_of(found.made)]
        raise CalibError(_needs(found, faults, words))
    if faults and not may_fail:
        raise CalibError("\n".join(faults))
    for choice, value in found.carried:
        say(f"To match the other file: {as_typed(flags_of([(choice, value)]))}", err=True)
    if states := different_states(found.tables):
        say(f"Note: the rates are for {states[0]}, but the prices are for {states[1]}.", err=True)
    return found


def refuse_options_without_a_file(options: Mapping[str, Any]) -> None:
    """Refuse an option that describes a file which is not given."""
    further = {"lgd": [one.name for one in VAR], "loans": [one.name for one in BOOK]}
    given = [name for name, value in options.items() if value]
    for argument, prefix, _ in FILES.values():
        own = [x for x in given if x.startswith(f"{prefix}_") or x in further.get(argument, ())]
        if own and argument not in given:
            option, needed = (f"--{name.replace('_', '-')}" for name in (own[0], argument))
            raise CalibError(f"{option} describes a file. Give that too, as {needed} FILE.")


def _tables(options: Mapping[str, Any]) -> Tables:
    tables = {}
    for table in (*ROLES, LGD):
        argument, prefix, _ = FILES[table]
        if options.get(argument) is None:
            continue
        keys = {"path": options[argument], "sheet": options[f"{prefix}_sheet"]}
        keys["where"] = conditions(flag(table, "where"), options[f"{prefix}_where"]) or None
        keys["column"] = options[f"{prefix}_column"]
        if table == RATE:
            keys |= {key: options[key] for key in ("unit", "blank_as_zero")}
        if table in (UNEMPLOYMENT, LGD):
            keys["unit"] = options[f"{prefix}_unit"]
        keys |= {one.name: options[one.name] for one in EVERY_SERIES}
        keys |= _settings(flag(table, "set"), options[f"{prefix}_set"])
        tables[table] = {k: list(v) if isinstance(v, tuple) else v for k, v in keys.items()}
    return tables


def _settings(option: str, texts: Iterable[str] | None) -> dict[str, Any]:
    """Read a repeated KEY=V option. A key that is named again gets a list."""
    given = conditions(option, texts)
    return {k: _SWITCHES.get(v, v) if isinstance(v, str) else v for k, v in given.items()}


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
            keys[table] = {**keys.get(table, {}), name: _typed(value) if numeric else value}
        elif key in ("by", "missing", "percent"):
            keys[key] = [*keys.get(key, ()), value]
        else:
            keys[key] = _typed(value) if key in STUDY_VALUES else _SWITCHES.get(value, value)
    for name, unit in key_values("--loan-unit", options["loan_unit"], "pd=percent").items():
        require_choice("--loan-unit's unit", unit, DIVISORS)
        set_unit(keys, name, unit)
    return keys


def _typed(text: str) -> bool | int | float | str:
    """Give the number or the switch that the text is, if it is one."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _SWITCHES.get(text, text)


def _needs(found: Settling, faults: list[str], command: list[str]) -> str:
    lines = ["The files leave some choices open. Nothing was written.", *open_choices(found)]
    if faults:
        lines += ["", *faults]
    guesses = listing(dict.fromkeys(repr(value) for _, value in found.made), most=20)
    lines += ["", f"Try this, after checking or changing {guesses}:"]
    return "\n".join([*lines, f"  {command_line(command)}"])
