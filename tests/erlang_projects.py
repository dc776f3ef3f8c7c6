"""Small Erlang projects, written out and read back."""

import tempfile
from pathlib import Path

from elixir_projects import write_project
from firebreak_ir import loads
from firebreak_ir.extraction.extract import extract


def supervisor(children="[]", flags="#{}", above="", below="", name="top"):
    """A supervisor whose flags and children are expressions. `w(Name)` is a worker's spec."""
    return f"""-module({name}).
-behaviour(supervisor).
-export([start_link/0, init/1]).
{above}
start_link() -> supervisor:start_link({{local, ?MODULE}}, ?MODULE, []).
init([]) -> Children = begin {children} end, {{ok, {{{flags}, Children}}}}.
w(Name) -> #{{id => Name, start => {{Name, start_link, []}}}}.
{below}
"""


def server(name, init="ok", below=""):
    """A named gen_server with a `get/0` that calls it."""
    return f"""-module({name}).
-behaviour(gen_server).
-compile([export_all]).
start_link() -> gen_server:start_link({{local, ?MODULE}}, ?MODULE, [], []).
get() -> gen_server:call(?MODULE, get).
init([]) -> {init}, {{ok, none}}.
{below}
"""


def extracted(files, env="prod"):
    with tempfile.TemporaryDirectory() as folder:
        return extract(write_project(Path(folder, "project"), files), env)


def read(files, env="prod"):
    """The document of a project that has no gaps. A lone text is its supervisor."""
    extraction = extracted({"src/top.erl": files} if isinstance(files, str) else files, env)
    assert not extraction.warnings
    return loads(extraction.data)


def children(files, env="prod"):
    """`a b?`: the children of `top`, with `?` for one that is conditional."""
    listed = read(files, env).by_name["top"].children
    return " ".join(child.module + "?" * child.extra.get("conditional", False) for child in listed)
