"""Where a project's dependencies lie, once they are fetched."""

import os
from functools import cached_property
from pathlib import Path

from firebreak_ir.files import FETCHED


class Fetched:
    """`homes` has the folder of each dependency by its name."""

    def __init__(self, root: Path, env: str, wanted: bool = True) -> None:
        self._root = root
        checkouts, deps, build = FETCHED
        places = (checkouts, deps, f"{build}/{env}/lib", f"{build}/default/lib") if wanted else ()
        self._places = [root / place for place in places]

    @cached_property
    def homes(self) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for home in (home for place in self._places for home in sorted(place.glob("*/"))):
            # A build links to the project's own source, and Mix keeps only what it compiled.
            source = [Path(os.path.realpath(home / each)) for each in ("lib", "src") if os.path.isdir(home / each)]
            if any(not self._is_own(folder) for folder in source):
                found.setdefault(home.name, home)
        return found

    def _is_own(self, folder: Path) -> bool:
        return folder.is_relative_to(self._root) and folder.relative_to(self._root).parts[:1] not in [
            (e,) for e in FETCHED
        ]

    def files(self, folder: str, suffix: str) -> list[Path]:
        """The files of one type below this folder of each dependency."""
        return [
            Path(below, name)
            for home in self.homes.values()
            for below, _, names in sorted(os.walk(home / folder))
            for name in sorted(names)
            if name.endswith(suffix)
        ]
