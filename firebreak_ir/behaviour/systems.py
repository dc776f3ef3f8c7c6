"""Loading a transition system or a specification from any kind of file that holds one."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from firebreak_ir.behaviour.lts.formats.aut import read_aut
from firebreak_ir.behaviour.lts.formats.json import read_json
from firebreak_ir.behaviour.lts.formats.spex import Model, read_spex
from firebreak_ir.behaviour.lts.specification import Specification
from firebreak_ir.behaviour.lts.system import DEFAULT_MAX_STATES, Lts
from firebreak_ir.errors import InputError
from firebreak_ir.files import decode, encoding_of, read_bytes, read_text, source_name
from firebreak_ir.words import listing, short, suggestion

# About 50 million transitions of `.aut`, which take several gibibytes to reduce.
_MAX_AUT_BYTES = 2**30
_KINDS = {".aut": "aut", ".spex": "spex", ".json": "json", ".ex": "ex", ".exs": "ex", ".fbspec": "fbspec"}
_OPENINGS = {"aut": r"\s*des\s*\(", "spex": r"\s*Specification:", "json": r"\s*\{", "ex": r"(?s).*\bdefmodule\b"}
_OPENING_BYTES = 2**16
# What a Mix project holds that is not its own.
_FOREIGN = frozenset({"deps", "_build", "node_modules"})


@dataclass(frozen=True)
class Reading:
    """How to read files. `constants` and `max_states` are for `.fbspec`, and `internal_i` is for `.aut`."""

    constants: Mapping[str, str] = field(default_factory=dict)
    max_states: int = DEFAULT_MAX_STATES
    internal_i: bool = True


def load_specification(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    constants: Mapping[str, str] | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    internal_i: bool = True,
) -> Specification:
    """Read a `.ex`, `.fbspec`, `.aut`, `.spex` or `.json` file. `name` chooses among the modules of a `.ex` file.

    `constants` override those of a `.fbspec`, which raises `LimitError` past `max_states`. With `internal_i`, the
    label `i` of an `.aut` file is internal.
    """
    found = read_system(path, Reading(constants or {}, max_states, internal_i))
    return as_specification(found, source_name(path), name)


def load_lts(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    constants: Mapping[str, str] | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    internal_i: bool = True,
) -> Lts:
    """The transition system alone, of whatever `load_specification` reads."""
    return load_specification(path, name, constants=constants, max_states=max_states, internal_i=internal_i).lts


def read_system(path: str | os.PathLike[str], reading: Reading) -> Model | list[Specification]:
    """What a file holds. Its kind is told by its suffix, or else by how it begins."""
    name = source_name(path)
    kind = _KINDS.get(Path(name).suffix.lower())
    data = read_bytes(path, _MAX_AUT_BYTES) if kind in ("aut", None) else read_bytes(path)
    kind, stem = kind or _kind_of(data, name), Path(name).stem
    if reading.constants and kind != "fbspec":
        raise InputError(f"{name} has no constants to set: only a .fbspec file has.")
    if kind == "aut":
        return [Specification(stem, read_aut(data, name, reading.internal_i))]
    text = decode(data, name)
    if kind == "spex":
        return read_spex(text, name)
    if kind == "json":
        lts, title = read_json(text, name)
        return [Specification(title or stem, lts)]
    if kind == "ex":
        from firebreak_ir.behaviour.spex.source import read_specifications

        return read_specifications(text, name) if "Spex" in text else []
    from firebreak_ir.behaviour.spec.system import specification_of

    return [specification_of(text, name, reading.constants, reading.max_states)]


def constants_of(path: str) -> set[str]:
    """The constants that a file declares."""
    if not path.lower().endswith(".fbspec"):
        return set()
    from firebreak_ir.behaviour.spec.reader import read_model

    return set(read_model(read_text(path), path, {}).constants)


def as_specification(
    found: Model | Sequence[Specification], source: str, name: str | None = None, model: Model | None = None
) -> Specification:
    """The specification in `source` with this name, else the only one, else the one that the model names."""
    if isinstance(found, Model):
        found = [Specification(found.specification, found.lts(source), hides_tau=False)]
    names = [each.name for each in found]
    if not found:
        raise InputError(f"{source} has no module that does `use Spex.Specification`.")
    if name is None and model and len(found) > 1:
        name = model.specification
    if name is None:
        if len(found) > 1:
            raise InputError(f"{source} has the specifications {listing(names)}. Choose one with --name.")
        return found[0]
    named = [each for each in found if short(each.name) == short(name)]
    if len(named) > 1:
        raise InputError(f"{source} defines the specification {short(name)} more than once.")
    if not named:
        raise InputError(f"{source} has no specification named {short(name)}.{suggestion(name, names)}")
    return named[0]


def files_in(folder: str, *suffixes: str) -> list[str]:
    """The files with these suffixes at any depth, less hidden folders and those of dependencies."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.")

    found: list[str] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [each for each in folders if each not in _FOREIGN and not each.startswith(".")]
        # macOS leaves `._name` files of its own beside those that it copies.
        wanted = (each for each in files if each.lower().endswith(suffixes) and not each.startswith("._"))
        found += (os.path.join(parent, each) for each in wanted)
    return sorted(found)


def _kind_of(data: bytes, name: str) -> str:
    opening = data[:_OPENING_BYTES].decode(encoding_of(data[:4]), "replace")
    for kind, pattern in _OPENINGS.items():
        if re.match(pattern, opening):
            return kind
    raise InputError(f"cannot tell what {name} holds. fbir reads {listing([*_KINDS], len(_KINDS))} files.")
