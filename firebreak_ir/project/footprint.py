"""What a piece of work learns from the file system, so that its result can be held to the same files later.

Reading a project follows its build files: to headers of other applications, through links, and to files that matter by
being absent. No list of folders and suffixes stays true to that, so each look is recorded as it happens. Python's audit
events tell of opening and listing. Asking what a path is raises none, so those functions are wrapped for the while.
"""

import hashlib
import os
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, wraps
from typing import Any

Look = tuple[str, str]
"""What was asked (`kind`, `bytes` or `names`), and of which path."""

_EVENTS = {"open": "bytes", "os.listdir": "names", "os.scandir": "names"}
# What another process reads cannot be seen from here.
_BLINDING = frozenset({"os.fork", "os.posix_spawn", "subprocess.Popen"})
# On Windows the functions of `os.path` do not go through `os.stat`.
_PROBES = ((os, ("stat", "lstat", "readlink")), (os.path, ("exists", "lexists", "isfile", "isdir", "islink")))
# No reader takes a file of this size, so its content cannot matter.
_MAX_HASHED = 64 * 2**20

_one_at_a_time = threading.Lock()
_recording: "list[Footprint]" = []
_busy = threading.local()


class Footprint:
    """`seen` has the answer to each look, from just before the work took it. It is `whole` if none can be missing."""

    def __init__(self) -> None:
        self.seen: dict[Look, str] = {}
        self.whole = True

    def note(self, asked: str, path: object) -> None:
        if getattr(_busy, "observing", False) or not isinstance(path, str | bytes | os.PathLike):
            return
        name = os.fsdecode(path)
        look = asked, name if os.path.isabs(name) else os.path.join(os.getcwd(), name)
        if look not in self.seen:
            _busy.observing = True
            try:
                self.seen[look] = observe(look)
            finally:
                _busy.observing = False


@contextmanager
def recording() -> Iterator[Footprint]:
    """The looks that this process takes while the block runs. Those of unrelated threads only make it stricter."""
    _listen()
    with _one_at_a_time, ExitStack() as stack:
        _recording.append(footprint := Footprint())
        stack.callback(_recording.clear)
        for module, names in _PROBES:
            for name in names:
                stack.callback(setattr, module, name, original := getattr(module, name))
                setattr(module, name, _noting(original))
        yield footprint


def observe(look: Look) -> str:
    """The answer to a look as things are now."""
    asked, path = look
    try:
        if asked == "names":
            with os.scandir(path) as entries:
                listed = sorted((each.name, each.is_symlink(), each.is_dir(), each.is_file()) for each in entries)
            return hashlib.sha256(ascii(listed).encode()).hexdigest()
        link = f"{os.readlink(path)} -> " if os.path.islink(path) else ""
        if link and not os.path.exists(path):
            return link
        facts = os.stat(path)
        if asked == "kind" or not stat.S_ISREG(facts.st_mode) or facts.st_size > _MAX_HASHED:
            return f"{link}{stat.S_IFMT(facts.st_mode)}"
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).hexdigest()
    except (OSError, ValueError) as error:
        return type(error).__name__


def _noting(probe: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(probe)
    def noted(*arguments: Any, **keywords: Any) -> Any:
        for footprint in _recording:
            footprint.note("kind", arguments[0] if arguments else keywords.get("path"))
        return probe(*arguments, **keywords)

    return noted


@cache
def _listen() -> None:
    """An audit hook cannot be taken away again, so there is one, which is idle between recordings."""
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS:
        # Importing a module is no look at the project.
        if _recording and not sys._getframe(1).f_code.co_filename.startswith("<frozen importlib"):
            _recording[0].note(_EVENTS[event], os.curdir if arguments[0] is None else arguments[0])
    elif event in _BLINDING and _recording:
        _recording[0].whole = False
