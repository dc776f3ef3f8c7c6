"""Visiting a running node, as a hidden one that listens on no port."""

import os
import re
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from firebreak_ir.engines.otp import find_escript
from firebreak_ir.engines.process import run_program
from firebreak_ir.errors import InputError, LimitError
from firebreak_ir.files import read_text, write_files
from firebreak_ir.words import printable

# For the answer to be written and sent, once the reading has stopped; and for Erlang to start and connect.
_GRACE_SECONDS = 5
_START_UP_SECONDS = 15
_NODE = re.compile(r"\w[\w-]{0,120}(@[\w.-]{1,130})?", re.ASCII)
# A cookie is an atom, and OTP reads only these characters from its file.
_COOKIE = re.compile(r"[ -~]{1,255}")
_CAUSES = {
    "old_erlang": "observing needs Erlang/OTP 23 or later on this machine, to connect without listening",
    "no_distribution": "Erlang's distribution did not start on this machine. Look for a node name in ERL_FLAGS",
    "no_host": "the host of {node} is not known to this machine",
    "no_epmd": "{node} is down or out of reach: no epmd answers on port {port} there. ERL_EPMD_PORT names another",
    "unregistered": "{node} is down: the epmd on its host has no node of that name. `epmd -names` lists those it has",
    "refused": "{node} refused the connection: the cookie from {cookie} is wrong, or its host is spelled otherwise",
    "lost": "the connection to {node} was lost",
    "failed": "{node} could not evaluate the question. Its release of OTP may be too old: fbir reads 21 and later",
}


class Cookie(NamedTuple):
    """A node's password, and where it came from, which is all that a message may say of it."""

    origin: str
    secret: str

    def __repr__(self) -> str:
        return f"Cookie(from {self.origin})"


def find_cookie(file: Path | None) -> Cookie:
    """From the file, else from `RELEASE_COOKIE`, else from where Erlang keeps it."""
    if file is None and os.environ.get("RELEASE_COOKIE"):
        cookie = Cookie("RELEASE_COOKIE", os.environ["RELEASE_COOKIE"].strip())
    else:
        settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
        usual = Path.home() / ".erlang.cookie", settings / "erlang/.erlang.cookie"
        if (file := file or next(filter(Path.exists, usual), None)) is None:
            raise InputError(f"there is no cookie: give --cookie-file, set RELEASE_COOKIE, or write it to {usual[0]}.")
        cookie = Cookie(str(file), read_text(file).strip())
    if not _COOKIE.fullmatch(cookie.secret):
        raise InputError(f"{cookie.origin} does not hold a cookie, which is one line of at most 255 ASCII characters.")
    return cookie


def evaluate_on(node: str, expression: str, cookie_file: Path | None, seconds: float) -> bytes:
    """The binary that an Erlang expression gives on the node, where it takes at most `seconds`."""
    if not _NODE.fullmatch(node):
        raise InputError(f"{printable(node)} is no node's name. Write NAME@HOST, or NAME for this machine.")
    escript, cookie = find_escript("observing"), find_cookie(cookie_file)
    # A crash dump would hold the cookie.
    environment = {"FBIR_COOKIE": cookie.secret, "ERL_CRASH_DUMP_BYTES": "0"}
    with tempfile.TemporaryDirectory(prefix="fbir-node-") as scratch:
        visit = files(__package__).joinpath("visit.escript").read_bytes()
        write_files({Path(scratch, "visit.escript"): visit, Path(scratch, "question.erl"): expression})
        command = [escript, "visit.escript", node, "question.erl", str(round(1000 * (seconds + _GRACE_SECONDS)))]
        done = run_program(command, Path(scratch), seconds + _GRACE_SECONDS + _START_UP_SECONDS, environment)
    if done.code == 0:
        return done.stdout
    cause = done.stdout.decode(errors="replace").strip()
    if done.code is None or cause == "silent":
        raise LimitError(f"{node} did not answer in time. It may be frozen, or a firewall may hide its port.")
    port = os.environ.get("ERL_EPMD_PORT", "4369")
    said = _CAUSES.get(cause, f"escript failed with exit code {done.code}")
    raise InputError(printable(said.format(node=node, port=port, cookie=cookie.origin)) + ".")
