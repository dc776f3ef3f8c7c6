"""The Erlang expression that reads a node's trees, and whose value is the text of their document."""

from collections.abc import Sequence
from importlib.resources import files

from firebreak_ir.extraction.libraries.children import LISTED

# Longer than a healthy supervisor takes to answer, even with a million children.
CALL_SECONDS = 5.0
DEFAULT_SECONDS = 60.0
# The keys that are written are those of this edition of the extractor.
_EDITION = 2
_LIMITS = {
    # A supervisor with more children than this has them counted by kind, as a dynamic one does.
    "MostListed": 256,
    # Of each kind, this many are looked into for their links and subtrees.
    "MostSampled": 32,
    # A supervisor's state is copied once on its node. This keeps that copy from being the node's end.
    "MostBytes": 2**30,
}
# The applications of OTP and Elixir that start processes. A release keeps them among all the others.
_STANDARD = (
    "kernel sasl ssl inets ssh mnesia os_mon runtime_tools snmp odbc ftp tftp diameter megaco crypto public_key "
    "elixir logger iex mix ex_unit hex"
)


def expression(applications: Sequence[str] = (), seconds: float = DEFAULT_SECONDS) -> str:
    """One expression, without its full stop. What it has not read within `seconds` is a gap in the document."""
    settings = {
        "Wanted": [[ord(letter) for letter in name] for name in sorted(set(applications))],
        "Standard": f"[{', '.join(_STANDARD.split())}]",
        "Quiet": sorted(module for module, known in LISTED.items() if known.quiet),
        "CallMs": round(1000 * min(CALL_SECONDS, seconds / 2)),
        "TotalMs": round(1000 * seconds),
        "Edition": _EDITION,
        **_LIMITS,
    }
    parts = (files(__package__).joinpath(name).read_text(encoding="utf-8") for name in ("reading.erl", "writing.erl"))
    lines = [line.strip() for part in parts for line in part.splitlines()]
    body = "\n".join(line for line in lines if line and not line.startswith("%"))
    return f"(fun() ->\n{''.join(f'{name} = {value}, ' for name, value in settings.items())}\n{body}\nend)()"


def script(applications: Sequence[str] = (), seconds: float = DEFAULT_SECONDS) -> str:
    """The expression as text that prints the document, and that is both Erlang and Elixir.

    To Erlang, the lines that begin with `%` are comments. To Elixir, they put the Erlang between them in a string and
    evaluate it, and the last line is a comment. So the Erlang holds no slash, which would end that string. It holds no
    backslash either, which some releases' shell scripts would eat.
    """
    in_elixir = (
        '.erlang |> Kernel.<>(<<10>> <> "ok.") |> String.to_charlist() |> :erl_scan.string() |> elem(1) '
        "|> :erl_parse.parse_exprs() |> elem(1) |> :erl_eval.exprs([]) |> elem(1)"
    )
    printing = f"io:put_chars({expression(applications, seconds)})"
    return f"%{{erlang: ~S/\n{printing},\n%/}}{in_elixir}\n#{{}} =:= #{{}} andalso ok.\n"
