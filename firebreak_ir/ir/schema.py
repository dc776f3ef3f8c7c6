"""Holding JSON to the shipped schemas, and saying in plain words where it departs from them."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jsonschema_rs

from firebreak_ir.ir.json_source import JsonSource
from firebreak_ir.ir.problems import JsonPath, Problem
from firebreak_ir.words import suggestion

if TYPE_CHECKING:
    from jsonschema import ValidationError

_TYPES = {
    "object": "an object",
    "array": "a list",
    "string": "a string",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "null": "null",
}


@cache
def schema(name: str) -> dict[str, Any]:
    """The schema `schemas/<name>.schema.json`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = package / "schemas" if (package / "schemas").is_dir() else package.parent / "schemas"
    loaded: dict[str, Any] = json.loads((folder / f"{name}.schema.json").read_bytes())
    return loaded


@cache
def _fast_validator(name: str) -> Any:
    return jsonschema_rs.Draft202012Validator(schema(name))


def schema_problems(source: JsonSource, name: str, at: JsonPath = ()) -> list[Problem]:
    """Every departure from the schema of the value at a path. A key marked `x-advisory` only earns a warning."""
    data = source.data
    for part in at:
        data = data[part]
    try:
        if _fast_validator(name).is_valid(data):
            return []
    except ValueError:
        pass  # It cannot take every Python value (a lone surrogate, say); the slow validator can.
    from jsonschema import Draft202012Validator

    problems = []
    for error in Draft202012Validator(schema(name)).iter_errors(data):
        advisory = _is_advisory(schema(name), error)
        for path, message in _explain(error):
            text = f"{message} It is ignored." if advisory else message
            problems.append(source.problem("warning" if advisory else "error", (*at, *path), text))
    return list(dict.fromkeys(problems))


def _is_advisory(root: dict[str, Any], error: "ValidationError") -> bool:
    node = root
    for part in error.absolute_path:
        node = node.get("items", {}) if isinstance(part, int) else node.get("properties", {}).get(part, {})
        if node.get("x-advisory"):
            return True
        if "$ref" in node:
            node = root["$defs"][node["$ref"].rpartition("/")[2]]
            if node.get("x-advisory"):
                return True
    return False


def _explain(error: "ValidationError") -> Iterator[tuple[JsonPath, str]]:
    path: JsonPath = tuple(error.absolute_path)
    value: Any = error.instance
    rule: Any = error.validator_value
    known = error.schema.get("properties", {}) if isinstance(error.schema, dict) else {}
    subject = "the file" if not path else f"{path[-1]!r}" if isinstance(path[-1], str) else f"entry {path[-1]}"
    match error.validator:
        case "required":
            for key in rule:
                if key not in value:
                    near = [other for other in value if other not in known and suggestion(other, [key])]
                    hint = f" Did you mean {key!r} where it says {near[0]!r}?" if near else ""
                    yield path, f"the key {key!r} is missing.{hint}"
        case "additionalProperties":
            for key in value:
                if key not in known:
                    yield (*path, key), f"unknown key {key!r}.{suggestion(key, known)}"
        case "type":
            wanted = " or ".join(_TYPES[kind] for kind in ([rule] if isinstance(rule, str) else rule))
            yield path, f"{subject} must be {wanted}, not {_show(value)}."
        case "enum":
            hint = suggestion(value, filter(None, rule)) if isinstance(value, str) else ""
            yield path, f"{subject} must be one of {', '.join(map(json.dumps, rule))}, not {_show(value)}.{hint}"
        case "const":
            yield path, f"{subject} must be {_show(rule)}, not {_show(value)}."
        case "minimum" | "maximum":
            bound = "at least" if error.validator == "minimum" else "at most"
            yield path, f"{subject} must be {bound} {rule}, not {_show(value)}."
        case "minLength":
            yield path, f"{subject} must not be empty."
        case _:
            yield path, f"{subject}: {error.message[:200]}."


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return _TYPES["object" if isinstance(value, dict) else "array"]
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
