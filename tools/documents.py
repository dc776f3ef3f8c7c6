"""Large documents for the benchmarks."""

import random
from typing import Any

_FAN_OUT = 6
_WORKERS = 10


def big_document(supervisors: int, seed: int = 1) -> dict[str, Any]:
    """One tree with ten workers and up to six subtrees per supervisor. Every other one has an outside caller."""
    draw = random.Random(seed)

    def name(number: int) -> str:
        return f"Elixir.Big.Sup{number}"

    def child(module: str, restart: str, kind: str) -> dict[str, Any]:
        return {"module": module, "restart": restart, "type": kind, "is_supervisor": kind == "supervisor"}

    def bundle(number: int) -> dict[str, Any]:
        restarts = draw.choices(("permanent", "transient", "temporary"), (0.9, 0.05, 0.05), k=_WORKERS)
        below = range(number * _FAN_OUT + 1, min(supervisors, (number + 1) * _FAN_OUT + 1))
        return {
            "supervisor": name(number),
            "parent": name((number - 1) // _FAN_OUT) if number else None,
            "strategy": draw.choices(("one_for_one", "rest_for_one", "one_for_all"), (0.8, 0.1, 0.1))[0],
            "max_restarts": draw.choices((3, 10, 100), (0.6, 0.2, 0.2))[0],
            "max_seconds": draw.choices((5, 60), (2, 1))[0],
            "children": [child(f"{name(number)}.W{k}", restart, "worker") for k, restart in enumerate(restarts)]
            + [child(name(each), "permanent", "supervisor") for each in below],
            "inbound_crossings": [],
        }

    bundles = {name(number): bundle(number) for number in range(supervisors)}
    for number in range(0, supervisors, 2):
        ends = {"from": f"Elixir.BigWeb.Live{number}", "to": f"{name(number)}.W{draw.randrange(_WORKERS)}"}
        holder = name(number)
        while holder:
            bundles[holder]["inbound_crossings"].append(ends | {"kind": "call", "sync": True, "in_init": False})
            holder = bundles[holder]["parent"]
    return {"schema_version": 1, "supervisors": list(bundles.values())}
