"""Who may call whom, read quickly off text that has not been parsed. It errs towards more."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from firebreak_ir.extraction.erlang.macros import Macro, Macros
from firebreak_ir.extraction.erlang.preprocessor import Definition, ErlangModule
from firebreak_ir.extraction.erlang.scanner import SourceError, atom, is_atom
from firebreak_ir.extraction.evaluation.forms import KERNEL

_NAME = r"(?:\??\w[\w@]*+|'[^']*+')"
# A name with a colon and another, one that is called or has an arity, a macro, or a send to another process.
_MENTION = re.compile(rf"(?<![\w@?'#])(?:{_NAME}\s*+:\s*+{_NAME}\(?|[a-z'][\w@']*+(?=\s*+[(/])|\?\w++|receive\b)|!")
# An atom that is a value, or a module that is asked to start. To call a name starts nothing.
_CALLED_NAME = re.compile(r"(?:gen_\w+|ets|sys):(?!start)\w+\(\s*\w+|\bwhereis\(\w+\)")
_VALUE = re.compile(r"(?<![\w@?#.:])[a-z][\w@]*+(?:(?=\s*+:\s*+(?:start|child_spec))|(?!\s*+[:(!]))")
_START = re.compile(r"\{\s*+\??\w++\s*+,\s*+start\w*+\s*+,")
_ANYWHERE = (KERNEL, "apply")
_MACRO = "?"


class References:
    """The calls in the definitions of one module, through its macros."""

    def __init__(self, module: ErlangModule) -> None:
        self._module = module
        self._homes = {name: home for (name, _), home in module.imports.items()}
        self._defined = {name for name, _ in module.functions}

    def callees(self, definition: Definition) -> set[tuple[str, str]]:
        """The module and name of each function that a definition may call."""
        bare, macros = definition.span.bare, definition.macros
        # Its own name in the head is no call.
        waiting = list(_mentions(bare.removeprefix(definition.function[0])))
        seen, found = set(waiting), set()
        for home, name in waiting:
            if home == _MACRO:
                inner = {each for macro in macros.get(name, {}).values() for each in _of_macro(macro)} - seen
                seen |= inner
                waiting += inner
            elif home:
                module, function = _spelled(home, macros), _spelled(name, macros)
                found.add((module, function) if module and function else _ANYWHERE)
            else:
                found |= {(self._module.name, name)} if name in self._defined else set()
                found.add((self._homes.get(name, "erlang"), name))
        return found


def named_as_values(bare: str) -> Iterator[str]:
    """The atoms in a text that may be a module that it starts, or hands on."""
    return iter(_VALUE.findall(_CALLED_NAME.sub("", bare)))


def atoms_in(definition: Definition) -> Iterator[str]:
    """The atoms that are values in a definition, through its macros."""
    try:
        words = [word for word, _ in definition.tokens()]
    except SourceError:
        return named_as_values(definition.span.bare)
    return (atom(word) for word, after in pairwise([*words, ""]) if is_atom(word) and after not in (":", "("))


def is_recursive(name: str, macros: Macros) -> bool:
    """Whether a macro's name comes up again in its own expansion. With other arguments, that may be another macro."""
    waiting = [name]
    for each in waiting:
        for macro in macros.get(each, {}).values():
            inner = {mentioned for home, mentioned in _of_macro(macro) if home == _MACRO}
            if name in inner:
                return True
            waiting += inner.difference(waiting)
    return False


def _spelled(word: str, macros: Macros) -> str | None:
    """The atom that a word is, or that a macro stands for."""
    for _ in range(len(macros) + 1):
        if word[:1] != _MACRO:
            return word.strip("'") if is_atom(word) else None
        macro = macros.get(word[1:], {}).get(None)
        word = macro.body.bare.strip() if macro else ""
        if not re.fullmatch(_NAME, word):
            break
    return None


@lru_cache(maxsize=2**14)
def _of_macro(macro: Macro) -> frozenset[tuple[str, str]]:
    # A macro that is one atom may name the function of a call.
    return frozenset(_mentions(macro.body.bare + "("))


def _mentions(bare: str) -> set[tuple[str, str]]:
    """Each module and function as it is written. A local call has no module, and a macro has `?`."""
    found = {each for written in set(_MENTION.findall(bare)) for each in _classify(written)}
    # Code that makes a child spec matters as much as code that makes the call, however long it is.
    return found | {("", "start_link")} if "start" in bare and _START.search(bare) else found


@lru_cache(maxsize=2**16)
def _classify(written: str) -> tuple[tuple[str, str], ...]:
    if written in ("!", "receive"):
        return (("erlang", "send") if written == "!" else ("timer", "sleep"),)
    home, colon, name = "".join(written.split()).removesuffix("(").partition(":")
    macros = tuple((_MACRO, word[1:]) for word in (home, name) if word[:1] == _MACRO)
    if not colon:
        return macros or (("", home.strip("'")),)
    # `Class:Reason` and `Value:Size` are no calls.
    return (*macros, (home, name)) if written.endswith("(") or (is_atom(home) and is_atom(name)) else macros
