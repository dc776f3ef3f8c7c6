"""`validate` beside jsonschema and json.load, `check` at two sizes and on RabbitMQ, and `--help` beside typer."""

import json
import sys
import tempfile
from pathlib import Path

from documents import big_document
from harness import FBIR, ROOT, Targets, measure

PLAIN_JSONSCHEMA = (
    "import json, sys, jsonschema; jsonschema.validate(*(json.load(open(path)) for path in sys.argv[1:]))"
)
JSON_LOAD = "import json, sys; json.load(open(sys.argv[1]))"


def main() -> None:
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "1000.json"), Path(scratch, "10000.json")
        for path in (small, large):
            path.write_text(json.dumps(big_document(int(path.stem))))
        peer = [sys.executable, "-c", PLAIN_JSONSCHEMA, large, ROOT / "schemas/ir.schema.json"]
        ours, plain = measure([FBIR, "validate", large], peer)
        print(f"validate at 10,000 supervisors: {ours}; plain jsonschema: {plain}")
        targets.at_least("times as fast as plain jsonschema", plain.seconds / ours.seconds, 4)
        ours, loading = measure([FBIR, "validate", large], [sys.executable, "-c", JSON_LOAD, large], runs=7)
        print(f"CPU seconds for validate: {ours.cpu_seconds:.2f}; for json.load: {loading.cpu_seconds:.2f}")
        targets.at_most("validate, in times json.load", ours.cpu_seconds / loading.cpu_seconds, 4)
        few, many = measure([FBIR, "check", small], [FBIR, "check", large], exits=[1])
        print(f"check at 1,000 supervisors: {few}; at 10,000: {many}")
        targets.at_most("times the time for ten times the tree", many.seconds / few.seconds, 12)
        targets.at_most("MiB at 10,000", many.mebibytes, 1024)
    check = [FBIR, "check", ROOT / "tests/data/trees/rabbitmq.json"]
    rabbit, helped, typer = measure(
        check, [FBIR, "--help"], [sys.executable, "-c", "import typer"], runs=10, exits=[0, 1]
    )
    print(f"check on RabbitMQ: {rabbit}; --help: {helped}; import typer: {typer}")
    targets.at_most("seconds for RabbitMQ", rabbit.seconds, 0.5)
    targets.at_most("--help, in times the import of typer", helped.seconds / typer.seconds, 2)
    targets.finish()


if __name__ == "__main__":
    main()
