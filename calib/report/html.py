"""A page as one offline HTML file."""

import base64
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from calib.report.blocks import SUBSCRIPTED, Page


def _subscripted(text: str) -> Markup:
    """Escape the text, then set the papers' symbols, such as κ_D, with true subscripts."""
    return Markup(SUBSCRIPTED.sub(r"\1<sub>\2</sub>", str(escape(text))))


def _in_css(text: str) -> Markup:
    """For a CSS string: anything that could end it, or the style sheet, goes by its number."""
    return Markup("".join(c if c.isalnum() or c in " ,-" else f"\\{ord(c):x} " for c in text))


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("calib.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    environment.filters["css"] = _in_css
    environment.filters["text"] = _subscripted
    return environment.get_template("page.html")


def render(page: Page) -> str:
    """The whole document. It runs no script and fetches nothing."""
    return _template().render(page=page)
