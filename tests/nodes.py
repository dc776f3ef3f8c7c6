"""Real Erlang and Elixir nodes, with an epmd of their own. All of it listens on loopback alone."""

import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager

COOKIE = "oatmeal-raisin"
LOOPBACK = "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"
# A node evaluates each line of its input as Erlang and answers with a line, and ends when its input does.
SERVE = """(fun Loop() ->
    io:format("~nready~n"),
    case io:parse_erl_exprs("") of {ok, Forms, _} -> erl_eval:exprs(Forms, []), Loop(); _ -> halt() end
end)()."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def epmd():
    """The environment in which nodes find it."""
    port = free_port()
    with subprocess.Popen(["epmd", "-address", "127.0.0.1", "-port", str(port)]) as daemon:
        try:
            while subprocess.run(["epmd", "-port", str(port), "-names"], capture_output=True).returncode:
                assert daemon.poll() is None
                time.sleep(0.02)
            yield {"ERL_EPMD_PORT": str(port), "RELEASE_COOKIE": COOKIE}
        finally:
            daemon.kill()


class Node:
    def __init__(self, name, process):
        self.name, self.process = name, process

    def do(self, erlang):
        """Evaluate this on the node, and return what it printed."""
        self.process.stdin.write(f"{erlang}.\n")
        self.process.stdin.flush()
        return self.printed()

    def printed(self):
        lines = []
        while (line := self.process.stdout.readline()) != "ready\n":
            assert line, "".join(lines)
            lines.append(line)
        return "".join(lines).strip()


@contextmanager
def node(name, environment, folder, elixir=None, erlang="ok"):
    """A node that has run this Elixir, or else this Erlang, in the folder."""
    flags = f"{'-name' if '.' in name else '-sname'} {name} -setcookie {COOKIE} {LOOPBACK}"
    if elixir is None:
        command = ["erl", "-noshell", *flags.split(), "-eval", f"{erlang}, {SERVE}"]
    else:
        serve = f"{{:ok, t, _}} = :erl_scan.string(~c[{SERVE.replace('[]', 'erl_eval:new_bindings()')}])"
        evaluate = ":erl_eval.exprs(elem(:erl_parse.parse_exprs(t), 1), [])"
        command = ["elixir", "--erl", flags, "-e", f"{elixir}\n{serve}\n{evaluate}"]
    settings = {"cwd": folder, "env": os.environ | environment | {"ERL_CRASH_DUMP_BYTES": "0"}, "text": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, **settings, **pipes) as process:
        try:
            started = Node(name, process)
            started.printed()
            yield started
        finally:
            process.kill()


def booting(*projects):
    """Elixir that compiles and starts these Mix or rebar3 projects."""
    lines = ["Logger.configure(level: :none)", "Code.compiler_options(ignore_module_conflict: true)"]
    for project in projects:
        if specs := [*project.glob("src/*.app.src")]:
            app = specs[0].name.partition(".")[0]
            keys = f'elem(hd(elem(:file.consult("{specs[0]}"), 1)), 2)'
        else:
            mix = (project / "mix.exs").read_text()
            app, module = re.search(r"app: :(\w+)", mix)[1], re.search(r"mod: \{([\w.]+)", mix)[1]
            keys = f"[mod: {{{module}, []}}]"
        lines.append(f"""
            erlang = for file <- Path.wildcard("{project}/src/*.erl") do
              {{:ok, module, code}} = :compile.file(to_charlist(file), [:binary, i: ~c"{project}/include"])
              elem(:code.load_binary(module, ~c"", code), 1)
            end
            {{:ok, elixir, _}} = Kernel.ParallelCompiler.compile(Path.wildcard("{project}/lib/**/*.ex"))
            :ok = :application.load({{:application, :{app}, [modules: erlang ++ elixir] ++ {keys}}})
            :ok = Application.start(:{app})""")
    return "\n".join(lines)
