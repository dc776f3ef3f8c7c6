"""What rebar3, erlang.mk and an application's own file say: where the source is, and how it is built."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from firebreak_ir.errors import InputError
from firebreak_ir.extraction.erlang import macros
from firebreak_ir.extraction.erlang.config import TermFiles, left_to_the_operator
from firebreak_ir.extraction.erlang.macros import Macro, Macros
from firebreak_ir.extraction.erlang.preprocessor import OTP_RELEASE
from firebreak_ir.extraction.erlang.stdlib import text_of
from firebreak_ir.extraction.evaluation.forms import Site
from firebreak_ir.extraction.evaluation.questions import lookup
from firebreak_ir.extraction.evaluation.values import Seq, Value, items, list_of, options, parts
from firebreak_ir.extraction.workspace.configuration import Configuration
from firebreak_ir.extraction.workspace.folder import Folder, Place, source_text

_BUILD_FILES = ("rebar.config", "rebar.config.script", "erlang.mk")
_SYS_CONFIGS = ("config/sys.config.src", "config/sys.config", "rel/sys.config", "sys.config")
_PLATFORM = f"{OTP_RELEASE}.0-x86_64-pc-linux-gnu-64"
_NOWHERE = Site("", "", 1)


class Projects:
    """The Erlang projects that are met in a folder.

    `applications` are the modules that start one, `configured` the atoms in their settings, and `homes` the folder of
    each application by its name.
    """

    def __init__(self, folder: Folder, files: TermFiles, configuration: Configuration, env: str) -> None:
        self.applications: set[str] = set()
        self.homes: dict[str, Path] = {}
        self._folder, self._files, self._configuration, self._env = folder, files, configuration, env
        # For each project, its rebar.config as the environment's profile has it, and then as it is without one.
        self._settings: dict[Path, list[Value]] = {}
        self._outermost: list[Path] = []

    def places(self, folder: Path, nested: bool) -> list[Place] | None:
        """Where the project in a folder has its source."""
        marked = any(os.path.lexists(folder / name) for name in _BUILD_FILES) or any(folder.glob("src/*.app.src"))
        if not marked and not (nested and any(folder.glob("src/*.erl"))):
            return None
        plain = self._files.read(folder / "rebar.config", supervises=True)
        self._settings[folder] = [lookup(lookup(plain, "profiles", Seq()), self._env, Seq()), plain]
        self._outermost += [] if nested else [folder]
        listed = [*self._listed(folder, "src_dirs"), *(path for o in self._options(folder) for path in _src_dirs(o))]
        own = [path for each in listed for path in _strings(each)[:1]] or ["src"]
        others = [path for key in ("project_app_dirs", "sub_dirs") for path in _strings(self._list(folder, key))]
        places = [Place(path, (".erl",)) for each in own if (path := self._folder.inside(folder, each))]
        for pattern in dict.fromkeys(["apps", "lib", *others]):
            found = self._folder.inside(folder, pattern.removesuffix("/*"))
            places += [Place(found)] if found and found != folder else []
        return places

    def compile_with(self, folder: Path, given: Value) -> None:
        """Add the compiler's options that another build tool gives for a project."""
        self._settings.setdefault(folder, []).append(list_of([("erl_opts", given)], _NOWHERE))

    def home_of(self, file: Path) -> Path:
        """The folder of the application that a file belongs to. It is above the root if that is its `src`."""
        for folder in file.parents:
            if folder in self._settings:
                return folder
            if folder.name == "src":
                return folder.parent
            if folder == self._folder.root:
                break
        return self._folder.root

    def declare(self, home: Path) -> None:
        """Read an application's .app.src, its .app, or what its Makefile says in their place."""
        patterns = ("src/*.app.src", "*.app.src", "ebin/*.app")
        files = [
            path
            for pattern in patterns
            for path in sorted(home.glob(pattern))
            if path.is_relative_to(self._folder.root)
        ]
        makefile = self._makefile(home)
        name: Value = _variable(makefile, "PROJECT") or home.name
        env = self._files.parse(
            f"{_variable(makefile, 'PROJECT_ENV') or '[]'}\n.", self._folder.name(home / "Makefile")
        )
        properties: Value = Seq()
        match [item.value for item in items(self._files.read(files[0]), _NOWHERE)] if files else []:
            case [("application", str(name), properties), *_]:
                env = lookup(properties, "env", Seq())
            case _:
                env = items(env, _NOWHERE)[0].value
        self.applications.update(filter(None, [_variable(makefile, "PROJECT_MOD")]))
        self.applications.update(
            str(mod[0]) for mod in options(lookup(properties, "mod", "")) if isinstance(mod, tuple) and mod
        )
        self.homes.setdefault(str(name), home)
        place = self._folder.name(home) if home.is_relative_to(self._folder.root) else "."
        if place not in self._configuration.owners:
            self._configuration.declare(str(name), place, env, Site("", place, 1))
        for schema in home.glob("priv/**/*.schema"):
            with suppress(InputError):
                self._configuration.open.update(left_to_the_operator(source_text(schema, "")))

    def configure(self) -> None:
        """Read the sys.config of each project that lies in no other. It settles its applications."""
        for folder in self._outermost:
            release = self._list(folder, "relx")
            named = [path for key in ("sys_config_src", "sys_config") for path in _strings(lookup(release, key, ""))]
            paths = (
                self._folder.inside(folder, each) for each in (*named, f"config/{self._env}.config", *_SYS_CONFIGS)
            )
            if path := next((each for each in paths if each and os.path.isfile(each)), None):
                self._files.configure(path, alone=len(self._outermost) == 1)
                self._configuration.settled.update(
                    app for app, home in self.homes.items() if home.is_relative_to(folder)
                )

    def macros(self, home: Path) -> Macros:
        """The macros that the build defines for an application."""
        found: dict[str, dict[int | None, Macro]] = {"TEST": macros.constant("true")} if self._env == "test" else {}
        for flags in re.findall(r"^ERLC_OPTS\s*[+:?]?=(.*)", self._makefile(home), re.MULTILINE):
            found |= {
                name: macros.constant(value or "true") for name, value in re.findall(r"-D ?(\w+)(?:=(\w+))?", flags)
            }
        for option in reversed(self._options(home)):
            match option:
                case ("platform_define", pattern, str(name), *value) if _is_this_platform(text_of(pattern) or "$^"):
                    found[name] = macros.constant(_written(value))
                case ("d", str(name), *value):
                    found[name] = macros.constant(_written(value))
        return found

    def switches(self, home: Path) -> set[str]:
        """The macros that the build defines in some profile or on some platform, so that it alone decides them."""
        found = set()
        for part in (
            p for folder in (home, *home.parents) for each in self._settings.get(folder, ()) for p in parts(each)
        ):
            match part:
                case ("d", str(name), *_) | ("platform_define", _, str(name), *_):
                    found.add(name)
        return found

    def include_folders(self, home: Path) -> Iterator[Path]:
        """Where the build looks for an application's headers."""
        yield from (home / "include", home / "src", home)
        for folder in (each for each in (home, *home.parents) if each in self._settings):
            for option in self._listed(folder, "erl_opts"):
                if (
                    isinstance(option, tuple)
                    and len(option) == 2
                    and option[0] == "i"
                    and (written := text_of(option[1]))
                ):
                    yield from (folder / written, home / written)
            yield folder / "include"

    def _list(self, folder: Path, key: str) -> Seq:
        """A list in rebar.config, with what the profile adds to it first."""
        lists = (lookup(each, key, Seq()) for each in self._settings.get(folder, ()))
        return Seq(tuple(item for listed in lists if isinstance(listed, Seq) for item in listed.items))

    def _listed(self, folder: Path, key: str) -> list[Value]:
        return [item.value for item in self._list(folder, key).items]

    def _options(self, home: Path) -> list[Value]:
        return [option for folder in (home, *home.parents) for option in self._listed(folder, "erl_opts")]

    def _makefile(self, home: Path) -> str:
        with suppress(InputError):
            return source_text(home / "Makefile", "") if home.is_relative_to(self._folder.root) else ""
        return ""


def _strings(value: Value) -> list[str]:
    return [text for part in parts(value) if (text := text_of(part))]


def _src_dirs(option: Value) -> list[Value]:
    named = isinstance(option, tuple) and len(option) == 2 and option[0] == "src_dirs"
    return [item.value for item in items(option[1], _NOWHERE)] if named and isinstance(option, tuple) else []


def _variable(makefile: str, name: str) -> str | None:
    found = re.search(rf"^define {name}\b.*\n((?s:.*?))^endef|^{name}\s*[:?]?=(.*)", makefile, re.MULTILINE)
    return (found[1] or found[2] or "").replace("\\\n", "\n").replace("\\#", "#").strip() if found else None


def _written(value: list[Value]) -> str:
    """A macro's value in the build's options, as text."""
    given = value[0] if value else "true"
    return macros.quoted(given) if isinstance(given, str) else str(given) if isinstance(given, int) else "?_"


def _is_this_platform(pattern: str) -> bool:
    # A pattern with more repetition than a version needs could take any time.
    if len(re.findall(r"[*+?{]", pattern)) > 4 or re.search(r"\)[*+{]", pattern):
        return False
    with suppress(re.error, OverflowError, RecursionError):
        return bool(re.search(pattern, _PLATFORM))
    return False
