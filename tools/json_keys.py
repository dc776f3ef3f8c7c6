"""The keys of the JSON that each command prints, found by running it on the examples."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PINNED = ROOT / "tests/data/json-keys.txt"

_SHOP, _JSON = "specs/trees/shop.json", " --format json"
_RELEASED = "tests/data/released"
CALLS = {
    "backends": ["backends" + _JSON],
    "budget": [
        f"budget {_SHOP}" + _JSON,
        "budget specs/trees/consumers.json --min-gap 2s --suggest" + _JSON,
        "budget specs/trees/fares.json --outage database" + _JSON,
    ],
    "check": [
        f"check {_SHOP} --config {_RELEASED}/fbir.toml" + _JSON,
        f"check specs/projects/bookshop --baseline {_RELEASED}/baseline.json" + _JSON,
    ],
    "diff": [f"diff {_SHOP} specs/trees/shop-changed.json" + _JSON],
    "extract": ["extract specs/projects/bookshop"],
    "lts compare": [
        "lts compare specs/spex/models specs/spex" + _JSON,
        "lts compare specs/protocols/order_service.fbspec specs/protocols/order.fbspec" + _JSON,
    ],
    "lts info": ["lts info specs/spex/checkout.ex" + _JSON],
    "lts reduce": ["lts reduce specs/spex/checkout.ex SCRATCH/small.aut" + _JSON],
    "monitor": ["monitor specs/protocols/order.fbspec specs/protocols/order-bad.jsonl" + _JSON],
    "replay": [f"replay {_SHOP} --crash Shop.Cache" + _JSON],
    "rules": ["rules" + _JSON],
    "simulate": [f"simulate {_SHOP} --crash Shop.Cache" + _JSON],
    "snapshot": [f"snapshot {_SHOP}"],
    "spec check": ["spec check specs/protocols/order_service.fbspec" + _JSON],
    "validate": [f"validate {_SHOP} {_RELEASED}/scenario.json missing.json" + _JSON],
    "verify": [f"verify {_SHOP} --supervisor Shop.Jobs" + _JSON],
}
# The keys of these objects are names from the input.
_TABLES = ("modules", "instances", "state", "changes", "constants")


def keys_of(command: str) -> set[str]:
    """One line for each key, such as `check: findings[].witness.events[].at_ms`."""
    lines: set[str] = set()
    with TemporaryDirectory() as scratch:
        for call in CALLS[command]:
            words = [word.replace("SCRATCH", scratch) for word in call.split()]
            done = subprocess.run([sys.executable, "-m", "firebreak_ir", *words], cwd=ROOT, capture_output=True)
            lines |= {f"{command}: {path[1:]}" for path in _paths(json.loads(done.stdout), "")}
    return lines


def _paths(value: Any, at: str) -> Iterator[str]:
    if isinstance(value, list):
        for each in value:
            yield from _paths(each, f"{at}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            path = f"{at}.{'*' if at.rpartition('.')[2] in _TABLES else key}"
            yield path
            yield from _paths(each, path)
