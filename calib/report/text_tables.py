"""A table as plain text, Markdown and LaTeX."""

import re
from collections.abc import Callable, Sequence

from calib.report.blocks import Table

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "²": "$^2$",
    "√": r"$\surd$",
}
_GREEK = dict(zip("αβκθσμρχπ", "alpha beta kappa theta sigma mu rho chi pi".split(), strict=True))  # noqa: SIM905


def _aligned(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    rows = [[escape(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if at in table.text_columns else str.rjust for at in range(len(widths))]
    return [[pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True)] for row in rows]


def _one_line(text: str) -> str:
    return " ".join(text.split())


def plain_text(table: Table) -> str:
    """Indented columns for a terminal, without the caption."""
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in _aligned(table, _one_line))


def markdown_text(text: str) -> str:
    """An underscore inside a word is not markup, so κ_D is left as it is."""
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", _one_line(text))


def markdown(table: Table) -> str:
    header, *rows = _aligned(table, markdown_text)
    rule: Sequence[str] = [
        "-" * max(len(cell) - 1, 1) + ("-" if at in table.text_columns else ":")
        for at, cell in enumerate(header)
    ]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    blocks = [f"**{markdown_text(table.caption)}**", lines, markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex_text(text: str) -> str:
    """Greek letters become mathematics, so that plain pdfLaTeX can set them."""

    def written(match: re.Match[str]) -> str:
        if match[1]:
            return f"$\\{_GREEK[match[1]]}{match[2] or ''}$"
        return "$-$" if match[3] else _LATEX.get(match[0], match[0])

    return re.sub(
        f"([{''.join(_GREEK)}])(_[A-Z]\\b)?|(?<!\\w)(-)(?=\\d)|.", written, _one_line(text)
    )


def latex(table: Table) -> str:
    """A table environment that needs no package."""
    header, *rows = (" & ".join(row) + r" \\" for row in _aligned(table, latex_text))
    columns = "".join("l" if at in table.text_columns else "r" for at in range(len(table.header)))
    lines = [
        *(r"\begin{table}", r"\centering\small", f"\\caption{{{latex_text(table.caption)}}}"),
        *(f"\\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
        *([f"\\par\\smallskip{{\\footnotesize {latex_text(table.note)}}}"] if table.note else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
