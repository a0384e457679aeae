"""What calib fit and calib init share: the options for two files, and asking for those missing."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.errors import CalibError, listing

if TYPE_CHECKING:
    import pandas as pd

    from calib.study.choices import Choice, Settling, Tables


def text_option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


Text = str | None
Texts = list[str] | None
Unit = Annotated[Text, text_option("UNIT", "Of the rates: percent, fraction or basis-points.")]
RateColumn = Annotated[Texts, text_option("NAME", "The column of rates. Repeat it to sum columns.")]
PriceColumn = Annotated[Text, text_option("NAME", "The column of prices.")]
BlankAsZero = Annotated[Texts, text_option("NAME", "A summed column whose blanks count as zero.")]
RateWhere = Annotated[Texts, text_option("K=V", "Keep rows whose K is V. Repeat it for a list.")]
PriceWhere = Annotated[Texts, text_option("K=V", "The same, for prices. It follows the rates'.")]
RateSheet = Annotated[Text, text_option("NAME", "The sheet of rates.")]
PriceSheet = Annotated[Text, text_option("NAME", "The sheet of prices.")]
RateSet = Annotated[Texts, text_option("KEY=V", "Another key of the study, as fill=linear.")]
PriceSet = Annotated[Texts, text_option("KEY=V", "The same, for prices.")]
DateFormat = Annotated[Text, text_option("FORMAT", "For both files, as in %d/%m/%Y.")]
Decimal = Annotated[Text, text_option("MARK", "For both files: . or ,")]
Encoding = Annotated[Text, text_option("NAME", "For both files, as in cp1251.")]
Missing = Annotated[Texts, text_option("MARK", "For both files: it means no value, as -999.")]
Zero = Annotated[Texts, text_option("MARK", "For both files: it means zero, as a dash may.")]
Start = Annotated[Text, text_option("PERIOD", "Use nothing earlier.")]
MappingName = Annotated[str, text_option("NAME", "euler or exact.")]
Drift = Annotated[str, text_option("NAME", "Of log prices: test, free or zero.")]
Rounding = Annotated[
    Text, text_option("STEP", "The rates' rounding, as a fraction such as 0.0001, or auto.")
]

_SIDES = {"default_rate": "rate", "house_price": "price"}
_BOTH = ("start", "date_format", "decimal", "encoding", "missing", "zero")
# Messages speak of a study's keys. These are the ones that the commands spell in another way.
_SPELT = {
    **{key: f"--{key.replace('_', '-')}" for key in ("unit", "rounding", "date_format")},
    **{f"{key} =": f"--{key}" for key in ("missing", "zero", "decimal")},
    "as column": "--rate-column or --price-column",
    "where": "--rate-where or --price-where",
    **{
        key: f"--rate-set {key}=... or --price-set {key}=..."
        for key in ("fill", "date_column", "frequency")
    },
}


def given_options(context: typer.Context, *, but: Iterable[str] = ()) -> list[str]:
    """The options that differ from their defaults, as they would be typed."""
    words = []
    for option in context.command.params:
        value, flag = context.params[option.name or ""], option.opts[0]
        if (
            flag[0] == "-"
            and option.name not in but
            and value
            and str(value) != str(option.default)
        ):
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [flag] if one is True else [flag, str(one)]
    return words


def conditions(option: str, texts: Iterable[str] | None) -> dict[str, str | list[str]]:
    """The ``where`` of a repeated K=V option. A column that is named again gets a list."""
    from calib.cli.terminal import key_values

    found: dict[str, list[str]] = {}
    for text in texts or ():
        for column, value in key_values(option, [text]).items():
            found.setdefault(column, []).append(value)
    return {column: values if values[1:] else values[0] for column, values in found.items()}


def command_line(words: Iterable[object]) -> str:
    texts = ["calib", *map(str, words)]
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)


def flags_of(made: Iterable[tuple["Choice", str]]) -> list[str]:
    """The options that make these choices."""
    return [
        word for c, value in made for word in (_flag(c), f"{c.key}={value}" if c.key else value)
    ]


def estimation_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The [estimation] table."""
    rounding = options["rounding"]
    try:
        rounding = rounding and float(rounding)
    except ValueError:
        rounding = rounding.lower()
    return {"mapping": options["mapping"], "drift": options["drift"], "rounding": rounding}


def explained(error: CalibError | str) -> CalibError:
    """The error, with the options for any keys of a study that it speaks of."""
    keys = [key for key in _SPELT if re.search(rf"\b{key}(?!\w)", str(error))]
    hints = [f"Here, {key.removeprefix('as ').rstrip(' =')} is {_SPELT[key]}." for key in keys]
    return CalibError("\n".join([str(error), *hints]))


def settled(
    context: typer.Context,
    command: list[str],
    as_of: "pd.Period | None" = None,
    *,
    may_fail: bool = False,
) -> "Settling":
    """Tables under which both files are read. On a terminal, the user is asked what is open.

    Elsewhere the error tells what both files need, and gives ``command`` with options to try.
    With ``may_fail``, a fault that no choice would mend is left for the caller to meet.
    """
    from calib.cli.terminal import say
    from calib.study.choices import different_states, settle

    asking = bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())
    found = settle(_tables(context.params), _ask if asking else None, as_of)
    faults = list(dict.fromkeys(found.faults.values()))
    if found.made and not asking:
        raise CalibError(_needs(found, faults, [*command, *given_options(context)]))
    if faults and not may_fail:
        raise explained("\n".join(faults))
    for choice, value in found.carried:
        say(f"To match the other file: {shlex.join(flags_of([(choice, value)]))}", err=True)
    if states := different_states(found.tables):
        say(f"Note: the rates are for {states[0]}, but the prices are for {states[1]}.", err=True)
    return found


def _tables(options: Mapping[str, Any]) -> "Tables":
    from calib.cli.terminal import key_values

    tables = {}
    for table, side in _SIDES.items():
        keys = {"path": options[f"{side}s"], "sheet": options[f"{side}_sheet"]}
        keys["where"] = conditions(f"--{side}-where", options[f"{side}_where"])
        keys["column"] = options[f"{side}_column"]
        own = ("unit", "blank_as_zero") if side == "rate" else ()
        keys |= {key: options[key] for key in (*own, *_BOTH)}
        keys |= key_values(f"--{side}-set", options[f"{side}_set"])
        tables[table] = {k: list(v) if isinstance(v, tuple) else v for k, v in keys.items()}
    return tables


def _flag(choice: "Choice") -> str:
    return "--unit" if choice.option == "unit" else f"--{_SIDES[choice.table]}-{choice.option}"


def _question(choice: "Choice") -> str:
    label = f"column {choice.key}" if choice.key.isdigit() else repr(choice.key)
    return {
        "where": f"several series, told apart by {label}",
        "column": "several columns of values",
        "sheet": "a table on several sheets",
        "unit": "no unit" + (f" ({choice.note})" if choice.note else ""),
    }[choice.option]


def _needs(found: "Settling", faults: list[str], command: list[str]) -> str:
    lines = ["The files leave some choices open. Nothing was written."]
    for table, side in _SIDES.items():
        needs = [
            f"{_question(choice)}. Set {_flag(choice)} to one of: "
            + listing(map(repr, choice.values), most=60)
            for choice, _ in found.made
            if choice.table == table
        ]
        needs += [
            f"{_question(choice)}. The choice for the other file settles it."
            for choice, _ in found.carried
            if choice.table == table
        ]
        if needs:
            lines += ["", f"The {side}s, {found.tables[table]['path']}, have"]
            lines += [_wrapped(need, "  - ") for need in needs]
    if faults:
        lines += ["", str(explained("\n".join(faults)))]
    guesses = listing(repr(value) for _, value in found.made)
    lines += ["", f"Try this, after checking or changing {guesses}:"]
    return "\n".join([*lines, f"  {command_line([*command, *flags_of(found.made)])}"])


def _wrapped(text: str, lead: str) -> str:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 100), 40)
    return textwrap.fill(
        text, width, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )


def _ask(choice: "Choice") -> str:
    """Take a number, a name or a part of one. A segment has no default."""
    from calib.cli.terminal import say
    from calib.loaders.names import matches
    from calib.study.choices import among

    values, default = choice.values, "" if choice.option == "where" else choice.likely
    shown: Sequence[int] = range(len(values))
    say(f"\nThe {_SIDES[choice.table]}s have {_question(choice)}:", err=True)
    while True:
        entries = [f"{place + 1}) {values[place]}".replace(" ", "\xa0") for place in shown[:60]]
        if len(shown) > 60:
            entries.append(f"and {len(shown) - 60} more: type a part of the name")
        say(_wrapped("   ".join(entries), "  ").replace("\xa0", " "), err=True)
        print(f"Which? {f'[{default}] ' if default else ''}", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            raise CalibError(f"No choice was made. Give it as {_flag(choice)}.")
        answer = line.strip() or default
        if answer not in values and answer.isdecimal() and 0 < int(answer) <= len(values):
            return values[int(answer) - 1]
        found = [values.index(value) for value in among([answer], values)]
        found = found or (matches(answer, [[value] for value in values]) if answer else [])
        if len(found) == 1:
            return values[found[0]]
        say("Several match:" if found else "Type a number or a name from these:", err=True)
        shown = found or range(len(values))
