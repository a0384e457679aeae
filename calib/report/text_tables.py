"""A page's table as plain text, Markdown and LaTeX."""

import re

from calib.common.text_tables import aligned, markdown_table, markdown_text, one_line, text_table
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


def plain_text(table: Table) -> str:
    """Indented columns for a terminal, without the caption."""
    return text_table([table.header, *table.rows], text_columns=table.text_columns, indent=2)


def markdown(table: Table) -> str:
    lines = markdown_table([table.header, *table.rows], text_columns=table.text_columns)
    blocks = [f"**{markdown_text(table.caption)}**", lines, markdown_text(table.note)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex_text(text: str) -> str:
    """Greek letters become mathematics, so that plain pdfLaTeX can set them."""

    def written(match: re.Match[str]) -> str:
        if match[1]:
            return f"$\\{_GREEK[match[1]]}{match[2] or ''}$"
        return "$-$" if match[3] else _LATEX.get(match[0], match[0])

    return re.sub(
        f"([{''.join(_GREEK)}])(_[A-Z]\\b)?|(?<!\\w)(-)(?=\\d)|.", written, one_line(text)
    )


def latex(table: Table) -> str:
    """A table environment that needs no package."""
    cells = aligned([table.header, *table.rows], table.text_columns, latex_text)
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    columns = "".join("l" if at in table.text_columns else "r" for at in range(len(table.header)))
    lines = [
        *(r"\begin{table}", r"\centering\small", f"\\caption{{{latex_text(table.caption)}}}"),
        *(f"\\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
        *([f"\\par\\smallskip{{\\footnotesize {latex_text(table.note)}}}"] if table.note else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
