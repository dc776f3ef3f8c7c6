"""From an Erlang project's source to a report, beside parsing all of it, in CPU time.

Usage: python tools/bench_erlang.py PROJECT
The targets are for deps/rabbit of RabbitMQ (github.com/rabbitmq/rabbitmq-server), or a project of its size.
"""

import sys

from harness import FBIR, Targets, measure

# Every clause goes through the preprocessor and the parser. Nothing is lowered or evaluated.
PARSE = """import gc, pathlib, sys
from firebreak_ir.extraction.erlang.parser import Parser
from firebreak_ir.extraction.libraries.models import Models
from firebreak_ir.extraction.reading import read
gc.disable()
for module in read(pathlib.Path(sys.argv[1]), Models()).evaluator.program.modules.values():
    for function in module.functions.values():
        trees = [Parser(definition.tokens()).function() for definition in function.definitions]"""


def main(project: str) -> None:
    targets = Targets()
    report, parse = measure([FBIR, "check", project], [sys.executable, "-c", PARSE, project], runs=2, exits=(0, 1))
    print(f"source to report: {report.cpu_seconds:.1f} s; parsing alone: {parse.cpu_seconds:.1f} s")
    targets.at_most("times the CPU time of parsing", report.cpu_seconds / parse.cpu_seconds, 6)
    targets.at_most("MiB", report.mebibytes, 1024)
    targets.finish()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
