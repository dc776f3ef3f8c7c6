"""`fbir emit`: one subcommand for each installed backend."""

from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from firebreak_ir.cli.app import as_command
from firebreak_ir.cli.artifacts import DEFAULT_FOLDER, deliver
from firebreak_ir.cli.backend_flags import with_flags
from firebreak_ir.cli.console import finish, progress, show_json, tell
from firebreak_ir.cli.flags import ConfigFile, Doc, Out, Timeout
from firebreak_ir.cli.inputs import read_document
from firebreak_ir.errors import Exit
from firebreak_ir.plugins.discovery import Plugin, discover
from firebreak_ir.plugins.options import findings_option
from firebreak_ir.plugins.running import artifact_files, run_backend
from firebreak_ir.progress import warn
from firebreak_ir.project.checking import findings_for
from firebreak_ir.project.config import load_config
from firebreak_ir.project.settings import option_values
from firebreak_ir.report.baseline import is_baseline
from firebreak_ir.report.json import finding_json
from firebreak_ir.words import printable, short


class _Backends(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, plugin in discover().plugins.items():
            self.commands[name] = TyperCommand(name, short_help=plugin.backend.summary)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if not ctx.resilient_parsing or args[0] in self.commands:
            self.commands[args[0]] = as_command(_emitter(discover().get(args[0])), args[0])
        return super().resolve_command(ctx, args)


command = typer.Typer(
    cls=_Backends, add_completion=False, rich_markup_mode=None, no_args_is_help=True, subcommand_metavar="BACKEND DOC"
)


@command.callback()
def _emit() -> None:
    """Run a backend on a document, and write its files.

    Without --out, a lone file goes to standard output and several go to firebreak_specs/.

    \b
    Example:
      fbir emit tla model.json --out specs
    """


def _emitter(plugin: Plugin) -> Any:
    backend = plugin.backend

    @with_flags(backend.options)
    def emit(
        doc: Doc = None, out: Out = None, timeout: Timeout = None, config_file: ConfigFile = None, **flags: Any
    ) -> None:
        config, document = load_config(config_file), read_document(doc)
        field, baseline = findings_option(backend.options), flags.get("option_baseline")
        # `--baseline` names accepted findings for `check`, and a backend that shows findings takes those too.
        known = (
            Path(flags.pop("option_baseline"))
            if field and isinstance(baseline, str) and is_baseline(baseline)
            else None
        )
        options = option_values(backend, flags, config, document)
        if field:
            with progress():
                options[field] = findings_for(document, options, config, known)
        with progress():
            result = run_backend(plugin, document, options)
        files = artifact_files(plugin, result.artifacts, out or DEFAULT_FOLDER)
        for skipped in result.skipped:
            warn(f"skipped {short(skipped.supervisor)}: {skipped.reason}")
        for note in result.notes:
            tell(f"note: {printable(note)}")
        for gap in document.unread:
            if not any(gap in said for said in (*result.notes, *result.unfinished)):
                warn(f"what is written leaves out source that may define a process: {printable(gap)}")
        for reason in result.unfinished:
            tell(f"unfinished: {printable(reason)}")
        deliver(files, out)
        if not files and (result.data or backend.rules):
            show_json({**result.data, **({"findings": [*map(finding_json, result.findings)]} if backend.rules else {})})
        elif not files:
            tell(f"{backend.name} had nothing to write.")
        finish(Exit.NO_ANSWER if result.unfinished or (result.skipped and not files) else Exit.OK)

    emit.__doc__ = f"{backend.summary}\n\n\b\nExample:\n  fbir emit {backend.name} model.json --out build"
    return emit
