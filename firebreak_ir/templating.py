"""Generated text. A user's name reaches it only through the filter for the target language, so it stays text."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from firebreak_ir.words import printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render_template(
    package: str, template: str, context: Mapping[str, Any], filters: Mapping[str, Callable[..., Any]] | None = None
) -> str:
    """Render a Jinja template from the `templates` folder of a package. An undefined name is an error.

    Beside `filters` there are `tla` and `dot`, which make a quoted string, and `comment`, which makes text harmless
    inside any language's comment. Templates whose names hold `.html` are escaped as HTML.
    """
    return _environment(package, tuple((filters or {}).items())).get_template(template).render(context)


def tla_string(text: str) -> str:
    """A TLA+ string literal. What SANY does not take (non-ASCII, backquotes) is spelled out, without collisions."""
    return '"' + re.sub(r"[^ !#$&-\[\]-_a-~]", lambda match: f"%{ord(match[0]):X};", text) + '"'


def dot_string(text: str) -> str:
    """A Graphviz string that shows as exactly this text."""
    return '"' + printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def comment(text: str) -> str:
    """One ASCII line that neither opens nor closes a comment or a TLA+ module."""
    line = re.sub(r"[^ -~]|\\", "?", text)
    return re.sub(r"(?<=[(/])(?=\*)|(?<=\*)(?=[)/])|(?<=--)(?=-)|(?<===)(?==)", " ", line)


@cache
def _environment(package: str, filters: tuple[tuple[str, Callable[..., Any]], ...]) -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        autoescape=lambda name: ".html" in (name or ""),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters.update({"tla": tla_string, "dot": dot_string, "comment": comment, **dict(filters)})
    return environment
