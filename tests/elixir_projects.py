"""Small Elixir projects, written out and read back."""

import tempfile
from pathlib import Path

import fbir_checks
from firebreak_ir import loads
from firebreak_ir.extraction.extract import extract


def write_project(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def app(children, *modules, body="", options="strategy: :one_for_one"):
    """An application whose child list is an expression, and other modules."""
    start = f"def start(_type, _args) do\nchildren = ({children})\nSupervisor.start_link(children, {options})\nend"
    return "\n".join([f"defmodule App do\nuse Application\n{start}\n{body}\nend", *modules])


def server(name, body="", init="", use="GenServer", register="__MODULE__"):
    """A named GenServer with a `get/0` that calls it."""
    return f"""defmodule {name} do
      use {use}
      def start_link(arg), do: GenServer.start_link(__MODULE__, arg, name: {register})
      def get, do: GenServer.call({register}, :get)
      def init(arg) do
        {init}
        {{:ok, arg}}
      end
      {body}
    end"""


def read(source):
    """The document of a one-file project, which must be free of warnings."""
    with tempfile.TemporaryDirectory() as folder:
        document = loads(extract(write_project(Path(folder), {"lib/app.ex": source})).data)
    assert not document.warnings
    return document


def short(name):
    return name.removeprefix("Elixir.")


def children(source, supervisor="App"):
    """`A B? C!`: the children, with `?` for conditional and `!` for a mark other than being in a dependency."""

    def word(child):
        marked = any("project's source" not in note for note in child.extra.get("unresolved", ()))
        return short(child.module) + "?" * child.extra.get("conditional", False) + "!" * marked

    return " ".join(map(word, read(source).by_name[f"Elixir.{supervisor}"].children))


def edges(source):
    """Each edge as `From kind To`, with its flags."""
    return {
        " ".join(
            [short(e.caller), e.kind, short(e.target), *["in_init"] * e.in_init]
            + [key for key, value in e.extra.items() if value is True]
        )
        for e in read(source).edges
    }


def findings(source, check, profile="firebreak"):
    result = fbir_checks.backend.run(read(source), fbir_checks.backend.options(profile=profile))
    return [finding for finding in result.findings if finding.check == check]
