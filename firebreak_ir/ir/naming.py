"""What each place is called."""

from collections import Counter
from typing import cast

from firebreak_ir.ir.layout import Place


def names_of(places: list[Place]) -> list[str]:
    """`Module`; `Module@Parent` when other supervisors have one too; `#2` for the second under one supervisor.

    A bundle that stands at one place keeps its name, even where a worker shares its module. So does a declared child
    whose module is also started on demand.
    """
    modules = [place.module for place in places]
    total = Counter(modules)
    if len(total) == len(places) and None not in total:
        return cast(list[str], modules)
    added: list[bool] = []
    for place in places:
        added.append(place.on_demand or (place.parent is not None and added[place.parent]))
    declared = Counter(module for module, later in zip(modules, added, strict=True) if not later)
    repeated = [place for place in places if total[place.module] > 1 or place.module is None]
    siblings = Counter((place.parent, place.module, place.on_demand) for place in repeated)
    as_bundle = Counter(place.module for place in repeated if place.bundle)
    seen: Counter[tuple[int | None, str | None, bool]] = Counter()
    taken = set(total)
    names: list[str] = []
    for place, later in zip(places, added, strict=True):
        module, key = place.module, (place.parent, place.module, place.on_demand)
        rivals = (total if later else declared)[module]
        if module is not None and (rivals == 1 or (place.bundle and as_bundle[module] == 1 and not later)):
            names.append(module)
            continue
        name = module or "unnamed"
        if place.parent is not None and (module is None or siblings[key] < rivals):
            name += "@" + names[place.parent].removeprefix("Elixir.")
        if siblings[key] > 1:
            seen[key] += 1
            name += f"#{seen[key]}"
        while name in taken:
            name += "_"
        taken.add(name)
        names.append(name)
    return names
