"""How a glob that a user wrote picks a module or a process."""

from fnmatch import fnmatchcase


def matches_name(name: str, glob: str) -> bool:
    """With or without `Elixir.`. A name matches itself, even if it holds a glob's characters."""
    return any(form == glob or fnmatchcase(form, glob) for form in (name, name.removeprefix("Elixir.")))
