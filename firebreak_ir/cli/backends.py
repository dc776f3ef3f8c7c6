"""`fbir backends`."""

from firebreak_ir.cli.console import show, show_json
from firebreak_ir.cli.flags import PlainFormat
from firebreak_ir.plugins.discovery import discover
from firebreak_ir.plugins.options import options_of
from firebreak_ir.progress import warn
from firebreak_ir.words import printable


def command(output: PlainFormat = "text") -> None:
    """List the installed backends, and name those that are broken.

    \b
    Example:
      fbir backends --format json
    """
    registry = discover()
    for broken in registry.broken:
        warn(str(broken))
    if output == "json":
        usable = [
            {
                "name": name,
                "summary": plugin.backend.summary,
                "distribution": plugin.distribution,
                "options": [option.name for option in options_of(plugin.backend.options)],
                "rules": [rule.id for rule in plugin.backend.rules],
            }
            for name, plugin in registry.plugins.items()
        ]
        failed = [{"name": b.name, "distribution": b.distribution, "reason": b.reason} for b in registry.broken]
        show_json({"backends": usable, "broken": failed})
        return
    width = max(map(len, registry.plugins), default=0)
    show(
        printable(f"{name:{width}}  {plugin.backend.summary}  [{plugin.distribution}]")
        for name, plugin in registry.plugins.items()
    )
